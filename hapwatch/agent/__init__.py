"""The background agent: watching, the queue, writing back, and the Windows service."""
