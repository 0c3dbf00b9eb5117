"""Sparse rows: their file formats, and the choice of their columns."""
