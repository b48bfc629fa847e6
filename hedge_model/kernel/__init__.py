"""The compiled solver. Private: `hedge_model.solve` is the way in.

From the bottom up:

- `compiler`: what the rest needs of numba.
- `physics`: the `Problem` at one grid point, which all above it only read. The environment, the sensing and the
  index each have one file there, and no other file knows their kinds.
- `local`: work on one mix. Each algorithm has a record of its own for what it changes.
- `search`: where to start climbing.
- `proof`: branch and bound.
- `levels`, `proving` and `scoring`: the kernels themselves, which loop over points and over R, and fill the `outputs`.

Concentrations and affinities are relative to c_star: x = ln(c / c_star), y = ln(K_D / c_star). Where N floats,
nu = ln(N_opt / N). The *nodes* are the values of c over which a mean is summed. A *free* type may have any K_D in a
range, or any at all, where a menu's has a *slot*. A *level* is one value of R.
"""
