"""A model of the user's own. Its text is parsed once, and is never evaluated.

`syntax` reads one formula. `linking` checks a table of them, and joins each result with its steps into one `tree`.
`reference/formula_values`, `kernel/physics/formulas` and the page's physics.js each walk a tree.
"""
