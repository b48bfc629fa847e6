"""Measurements of speed, scale and optimality. `make bench` runs them; docs/performance.md has the figures."""
