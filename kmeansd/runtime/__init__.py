"""How a service's processes are set up: their settings, logs, addresses and webhook policy."""
