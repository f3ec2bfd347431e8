"""One point: which truncations, which sectors, and how far to trust the result."""
