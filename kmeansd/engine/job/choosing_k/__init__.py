"""Chooses k. docs/choosing-k.md gives the method. Start reading at `choice.py`."""
