"""Curves of one point: time evolution, correlation functions and spectra."""
