"""The compiled solver. Private: `hedge_model.solve` is the way in.

From the bottom up: `simd` and `index` work on eight nodes at once; `quadrature` lays out the nodes of one
point; `objective` scores a mix; `newton` climbs to a local optimum; `bounds` says how much is left;
`subsets`, `growth` and `scanning` choose where to start climbing; `levels` runs one of them for R = 1, 2, ...
"""
