"""The problem at one grid point: how a type responds, the index, and the nodes of the environment."""
