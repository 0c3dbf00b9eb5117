"""Writes the pipeline's values to the store as the service's jobs, and reads them back.

This is the one package that joins the pipeline to the settings and the store. The API and the
workers both use it.
"""
