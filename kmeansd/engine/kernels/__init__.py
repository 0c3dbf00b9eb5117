"""The engine's compiled loops, which work on named tuples of arrays.

docs/engine.md explains how they fit together. These words recur:

A strip is STRIP rows stored column by column (`tiles.py`), and a tile is one or more strips that
share their bounds (`bounds.py`). A position is an index into the strips. It differs from the row
number once the rows have been sorted.

A score is a quick, approximate stand-in for a squared distance (`scores.py`). A slot is an index
into the list of the centers that are being scored. A row's own center is the one that it is
labelled with, and a tile's owners are its rows' own centers.

A lane is one element of a vector (`simd.py`). To fetch is to ask the CPU to bring memory into its
cache ahead of use. A range from `start` to `stop` leaves out `stop`.
"""
