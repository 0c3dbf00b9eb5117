"""A reader for each format of file. `detection.py` finds which one a file needs."""
