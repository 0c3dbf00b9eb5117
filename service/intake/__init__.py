"""Reads the requests that carry a table: their bodies, forms and fields."""
