"""Finding the slowest modes of one matrix."""
