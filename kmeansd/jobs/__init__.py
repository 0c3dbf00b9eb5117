"""The service's jobs: the pipeline's values on their way into the store, and out of it again.

Only here do the pipeline, the settings and the store meet. The API and the workers both use it.
"""
