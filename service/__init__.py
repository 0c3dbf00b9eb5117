"""The HTTP API, its web console, and the `kmeansd` command that launches and calls it."""
