"""Code that any layer may use. Nothing here imports the rest of kmeansd."""
