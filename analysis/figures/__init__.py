"""Matplotlib figures: single plots, and the overview that suits a store."""
