"""Readers for the file formats of sparse rows: LIBSVM, Matrix Market and SciPy's .npz."""
