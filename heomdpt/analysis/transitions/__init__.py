"""Finding and classifying the transitions of a sweep."""
