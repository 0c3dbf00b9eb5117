"""Reads tables that are written as text.

The steps are to find the encoding, then the dialect (what separates cells), then the layout
(titles, header and data), and last to turn the cells into numbers.
"""
