"""What is asked: the `Model`, its kinds, parameters, environments and formulas, and its saved and spoken forms.

A spec is checked against these before NumPy is imported, so only `concavity` and what it uses import that at once.
"""
