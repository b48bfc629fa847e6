"""How the functions of a kernel are compiled.

Numba optimises every function together with all that it calls, and makes machine code of it, so a leaf six calls
deep is compiled six times over. Here a function is only translated to LLVM's IR, and the kernel is optimised once,
whole. That takes less than half the time, but needs numba's private classes. Where they are missing or fail, the
same functions are compiled through its public interface.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import extending, types

log = logging.getLogger(__name__)
F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime there is no allocation and no reference counting, which would cost
# as much as the arithmetic of a two-type point. There is no fastmath: sums keep their order.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
CHECK_BOUNDS = bool(getattr(numba.config, "BOUNDSCHECK", False))  # NUMBA_BOUNDSCHECK=1

_failure: Exception | None = None  # of the private classes, which then go unused
_fallbacks: list[Callable[[], Any]] = []  # public declarations, held back until then
_warned = False


def uses_private() -> bool:
    return _failure is None


def _fall_back(failure: Exception) -> None:
    global _failure
    _failure = failure
    while _fallbacks:
        _fallbacks.pop()()


def declare(*, private: Callable[[], Any] | None = None, public: Callable[[], Any] | None = None) -> None:
    """Tell numba of something by calling `private`. If numba's private classes ever fail, `public` is called."""
    if private and uses_private():
        try:
            private()
        except Exception as error:
            _fall_back(error)
    if public and uses_private():
        _fallbacks.append(public)
    elif public:
        public()


def with_fallback(compile_kernel: Callable[[], Any]) -> Any:
    """Call it, and if it fails, again without numba's private classes."""
    global _failure, _warned
    try:
        kernel = compile_kernel()
    except Exception as error:
        if not uses_private() or isinstance(error, MemoryError):
            raise
        _fall_back(error)
        try:
            kernel = compile_kernel()
        except Exception:  # so the fault is the kernel's own
            _failure = None
            raise
    if not (uses_private() or _warned):
        _warned = True
        log.warning(
            "numba %s has changed its private classes (%s), so the solver is compiled through its public interface. "
            "That takes longer, once for each kind of model, and gives the same answers.",
            numba.__version__,
            type(_failure).__name__,
        )
    return kernel


def note_raising(context: Any) -> None:
    """Note that the function whose code is being generated may raise an error."""
    context.active_code_library.may_raise = True


def _translate(function: Callable[..., Any], inline: bool, arguments: tuple[Any, ...]) -> Any:
    from numba.core import codegen, compiler, registry

    skipped = set()

    class ForLinkingOnly(codegen.JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            skipped.add("optimising")

        def _finalize_final_module(self) -> None:
            skipped.add("machine code")
            self._finalized = True

    flags: Any = compiler.Flags()  # which refuses a name that it does not know
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.enable_ssa, flags.error_model, flags.forceinline = False, False, "numpy", inline
    typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
    library = ForLinkingOnly(target.codegen(), function.__qualname__)
    translated = compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)
    library._ensure_finalized()
    if len(skipped) < 2:
        raise NotImplementedError("numba no longer calls a method of ForLinkingOnly")
    return translated


def _declare_for_linking(function: Callable[..., Any], inline: bool, optional: bool) -> None:
    from numba.core.typing.templates import AbstractTemplate, infer_global

    translated = functools.cache(functools.partial(_translate, function, inline))

    def is_left_out(arguments: tuple[Any, ...]) -> bool:
        return optional and arguments[0].lean

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            if keywords or not uses_private():
                return None
            arguments = tuple(map(types.unliteral, arguments))
            return types.none(*arguments) if is_left_out(arguments) else translated(arguments).signature

    @extending.lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if is_left_out(signature.args):
            return context.get_dummy_value()
        callee = translated(signature.args)
        context.add_linking_libs([callee.library])
        # To pass an error on costs a test after the call, so that is done only where there can be one.
        if CHECK_BOUNDS or getattr(callee.library, "may_raise", False):
            note_raising(context)
            return context.call_internal(builder, callee.fndesc, signature, arguments)
        return context.call_internal_no_propagate(builder, callee.fndesc, signature, arguments)[1]

    infer_global(function, types.Function(Typing))


def _register(function: F, inline: bool, optional: bool = False) -> F:
    declare(
        private=lambda: _declare_for_linking(function, inline, optional),
        public=lambda: extending.register_jitable(forceinline=inline, **OPTIONS)(function),
    )
    return function


def jit(function: F) -> F:
    """Compile `function` when a kernel that calls it is compiled, and not before. Arguments are positional."""
    return _register(function, inline=False)


def inlined(function: F) -> F:
    """Do as `jit` does, for the body of an inner loop."""
    return _register(function, inline=True)


def optional(function: F) -> F:
    """Do as `jit` does, for a function that takes a record first and returns nothing. A lean kernel goes without it.

    That spares the built-in models the seconds that it takes to compile what only formulas need.
    """
    return _register(function, inline=False, optional=True)
