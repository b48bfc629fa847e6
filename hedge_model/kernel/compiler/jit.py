"""How the functions of a kernel are compiled.

Numba optimises every function together with all that it calls, and makes machine code of it, so a leaf six calls
deep is compiled six times over. Here a function is only translated to LLVM's IR, and the kernel is optimised once,
whole. That takes less than half the time.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import compiler, config
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no allocation and no reference counting, which would cost
# as much as the arithmetic of a two-type cell. There is no fastmath: sums keep their order.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
CHECK_BOUNDS = bool(getattr(config, "BOUNDSCHECK", False))  # NUMBA_BOUNDSCHECK=1


class _ForLinkingOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _translate(function: Callable[..., Any], inline: bool, arguments: tuple[Any, ...]) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.enable_ssa, flags.error_model, flags.forceinline = False, False, "numpy", inline
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = _ForLinkingOnly(target.codegen(), function.__qualname__)
    return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)


def _register(function: F, inline: bool) -> F:
    translated = functools.cache(functools.partial(_translate, function, inline))

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return None if keywords else translated(tuple(map(types.unliteral, arguments))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(signature.args)
        context.add_linking_libs([callee.library])
        if CHECK_BOUNDS:  # nothing else raises
            return context.call_internal(builder, callee.fndesc, signature, arguments)
        return context.call_internal_no_propagate(builder, callee.fndesc, signature, arguments)[1]

    infer_global(function, types.Function(Typing))
    return function


def jit(function: F) -> F:
    """Compile `function` when a kernel that calls it is compiled, and not before. Arguments are positional."""
    return _register(function, inline=False)


def inlined(function: F) -> F:
    """As `jit`, for the body of an inner loop."""
    return _register(function, inline=True)
