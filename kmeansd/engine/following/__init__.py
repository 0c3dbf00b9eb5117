"""Compares a clustering with an earlier one: their numbers, and what has changed between them.

`job/following.py` and `sharded/following.py` make the run from the earlier centers.
"""
