"""A study's tables, as data frames and as CSV files."""
