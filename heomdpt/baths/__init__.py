"""Correlation functions as sums of exponentials: given, thermal, fitted or QuTiP's."""
