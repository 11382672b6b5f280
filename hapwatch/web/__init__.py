"""The read-only site: rendered on the server, from the history alone."""
