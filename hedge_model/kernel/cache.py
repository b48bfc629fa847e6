"""Keep compiled kernels on disk."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from .jit import OPTIONS

log = logging.getLogger(__name__)


def _fingerprint() -> str:
    """Everything that the machine code depends on."""
    here = Path(__file__).parent
    digest = hashlib.sha256()
    for path in [*sorted(here.glob("*.py")), here.parent / "problem.py"]:
        digest.update(path.read_bytes())
    llvm = llvmlite.binding
    host = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    chosen = [getattr(numba.config, name) for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK")]
    digest.update(repr((numba.__version__, host, chosen)).encode())
    return digest.hexdigest()[:16]


def compile_cached(function: Callable[..., None], name: str, example: tuple[Any, ...]) -> Callable[..., None]:
    """Compile `function` for arguments like `example`, or load it from numba's cache on disk.

    Numba notices edits only to the function's own file, and processes that add different entries to one
    cache index at once can pair an entry with the other's code. So the fingerprint goes into the name, and
    each version of the source and each kind of CPU has an index to itself.
    """
    function.__qualname__ = f"{name}_{_fingerprint()}"
    signature = tuple(numba.typeof(argument) for argument in example)
    try:
        kernel = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
        if not any(Path(kernel.stats.cache_path).glob(f"*{function.__qualname__}*.nbc")):
            log.info("Compiling the solver for this kind of model. It takes about 20 s, once.")
        kernel.compile(signature)
    except Exception as error:  # no writable folder, a full disk, or a damaged file, which can raise anything
        log.warning(
            "The compiled solver cannot be cached (%s), so every process will compile it. "
            "Set NUMBA_CACHE_DIR to an empty folder that you can write to.",
            error,
        )
        kernel = numba.njit(nogil=True, **OPTIONS)(function)
        kernel.compile(signature)
    return kernel
