"""`solve`, its `Solution` and the variables of that; why a point is not solved; the cost of a point; resampling."""
