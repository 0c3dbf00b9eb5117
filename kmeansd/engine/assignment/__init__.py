"""The ways to assign rows to centers: once, pass after pass, in seeding, or within size limits."""
