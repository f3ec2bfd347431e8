"""From a name, a file, a function or matrices to a model."""
