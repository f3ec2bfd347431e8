"""Data frames in, figures and pages out."""
