"""The pipeline: the one path from a table to a model, which the API, workers and `fit` all take.

    table --learning--> Recipe and Rows --planning--> Plan --fit--> Model and Result

It uses neither the store nor the settings: a caller passes `Limits`. Start reading at
`planning.py`.

This file imports nothing, so that a program that clusters only arrays never loads the readers
of tables, which are slow to import.
"""
