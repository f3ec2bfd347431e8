"""A system with its baths, as terms and as matrices."""
