"""A configuration file, checked and expanded into points."""
