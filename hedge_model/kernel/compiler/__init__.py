"""What the kernels need of numba: vectors, records, quick compiling and a cache. No science."""


class CompilerDisabledError(RuntimeError):
    """Numba has been told not to compile, and the kernels cannot run as Python."""
