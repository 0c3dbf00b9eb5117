"""Files that a job names by URL: which it may name, and how they are cut into shards and read.

The API calls `open_source`, which reads the start of the first file. Workers read the rest.
"""
