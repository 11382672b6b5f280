"""Measurements of hapwatch beside their baselines. Run `python -m benchmarks DATA`."""
