"""Measured concentrations, from a file or from a list.

A file is read in two steps. `text_file` (with `aligned`) or `workbook` makes it a `Sheet`. Then `table` makes
samples of the sheet and the spec's `keys`, and knows nothing of formats. It finds the `header`, makes the `selection`
of rows, reads their `numbers` in their `stated_units`, and deals with the `gaps`: missing values and non-detects.
Further columns may hold each row's `steepness`, and its `parameters`.

Nothing is dropped or guessed in silence: what cannot be told is refused, and what is only likely is warned of.
"""
