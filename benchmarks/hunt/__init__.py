"""Try to show the solver wrong, on random models from all that the manual allows.

`drawing` makes a line of points, `laws` holds its answers to rules that need no oracle, and `__main__` counts.
`benchmarks.many_start` sets SciPy against the same lines.
"""
