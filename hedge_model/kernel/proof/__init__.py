"""Branch and bound: a true bound on what another mix of at most R types could add.

A region is a set of mixes. Each of them has, at every node, no more SNR than some mix of a few made-up types, and
over those the problem is a concave menu, whose optimum has a bound. `boxes` (free affinities) and `simplices` (a
menu that is not concave) each say what the made-up types are, and how to split a region. `branching` does the rest.
"""
