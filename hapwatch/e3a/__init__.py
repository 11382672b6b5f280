"""The HAP 5.1 archive format, and nothing else."""
