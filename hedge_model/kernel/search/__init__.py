"""Where to start climbing, for R = 1, 2, ... Each kind of problem has its search."""
