"""The physics in plain NumPy, and a simulated cell. The kernels share none of it, so each checks the other."""
