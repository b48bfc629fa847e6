"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no allocation and no reference counting, which would cost
# as much as the arithmetic of a two-type cell. There is no fastmath: sums keep their order.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: F) -> F:
    """Compile `function` when a kernel that calls it is compiled, and not before."""
    return register_jitable(**OPTIONS)(function)


def inlined(function: F) -> F:
    """As `jit`, for the body of an inner loop."""
    return register_jitable(forceinline=True, **OPTIONS)(function)
