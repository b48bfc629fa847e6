"""What the kernels need of numba: vectors, records, quick compiling and a cache. No science."""
