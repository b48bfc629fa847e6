"""The physics in plain NumPy, and a simulated cell. Nothing here is shared with the kernels, so each checks the other."""
