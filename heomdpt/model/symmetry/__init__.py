"""The charges that a model conserves, found or stated."""
