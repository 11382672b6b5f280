"""Every version of every file, in SQLite."""
