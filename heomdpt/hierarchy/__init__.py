"""The generator as a sum of (index matrix) x (superoperator), and any range of its rows."""
