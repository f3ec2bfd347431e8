"""Bases for the operators of the system, in which superoperators become sparse matrices."""
