"""Measured concentrations, from a file."""
