"""A way back into Python from compiled code."""

from collections.abc import Callable
from typing import Any

from numba import types

from .jit import note_raising
from .records import intrinsic


def in_python(function: Callable[[], None]) -> Callable[[], None]:
    """Return a function for compiled code, which takes the GIL and calls this one. What that raises ends the kernel.

    It takes some microseconds. Numba's `objmode` would do, but it compiles at the first call of every process.
    """

    def call(context: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            python = context.get_python_api(builder)
            gil = python.gil_ensure()
            callee = python.unserialize(python.serialize_object(function))
            with builder.if_then(builder.icmp_unsigned("!=", callee, callee.type(None))):
                python.decref(python.call_function_objargs(callee, []))
                python.decref(callee)
            error = python.err_occurred()
            python.gil_release(gil)
            note_raising(context)
            with builder.if_then(builder.icmp_unsigned("!=", error, error.type(None)), likely=False):
                context.call_conv.return_exc(builder)
            return context.get_dummy_value()

        return types.none(), generate

    return intrinsic(call)
