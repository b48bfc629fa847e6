"""Keep compiled kernels on disk."""

import contextlib
import hashlib
import logging
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.misc.appdirs import AppDirs

from .jit import OPTIONS

log = logging.getLogger(__name__)
Kernel = Callable[..., None]
_KERNEL = Path(__file__).parents[1]  # numba caches a function beside its file, and every kernel's file is here
compiling = threading.Lock()  # so that threads which need one kernel compile it once
_settings: Any = numba.config  # which makes its names as it is imported


def _fingerprint() -> str:
    """Everything that the machine code depends on."""
    digest = hashlib.sha256()
    for path in [*sorted(_KERNEL.rglob("*.py")), _KERNEL.parent / "problem.py"]:
        digest.update(path.read_bytes())
    llvm = llvmlite.binding
    host = (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    chosen = [getattr(_settings, name) for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "BOUNDSCHECK")]
    digest.update(repr((numba.__version__, host, chosen)).encode())
    return digest.hexdigest()[:16]


def _existing(pattern: str) -> list[Path]:
    """A kernel's files, from the first of numba's cache folders that has them, writable or not."""
    roots = (_settings.CACHE_DIR, AppDirs(appname="numba", appauthor=False).user_cache_dir)
    chosen, users = (sorted(Path(root).glob("kernel_*")) if root else [] for root in roots)
    for folder in (*chosen, _KERNEL / "__pycache__", *users):
        if files := [path for path in folder.glob(pattern) if os.access(path, os.R_OK)]:
            return files
    return []


def _through_cache(function: Callable[..., None], signature: tuple[Any, ...], copy: list[Path]) -> Kernel:
    """Load or compile in the folder that numba chooses. If it lacks the kernel, it first gets the files `copy`."""
    kernel = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    folder, pattern = Path(kernel.stats.cache_path), _pattern(function)
    if not any(folder.glob(pattern)):
        if not copy:
            log.info("Compiling the solver for this kind of model. It takes about 10 s, once.")
        for path in copy:
            temporary = folder / uuid.uuid4().hex
            shutil.copyfile(path, temporary).replace(folder / path.name)
    try:
        kernel.compile(signature)
    except OSError:  # a full disk, which deleting would not help
        raise
    except Exception:  # a damaged file can raise anything
        log.warning("The compiled solver in %s is damaged. Compiling it again.", folder)
        for path in folder.glob(pattern):
            path.unlink(missing_ok=True)
        kernel.compile(signature)
    return kernel


def _pattern(function: Callable[..., None]) -> str:
    return f"*{function.__qualname__}-*.py{sys.version_info.major}{sys.version_info.minor}*.nb[ic]"


@contextlib.contextmanager
def _temporary_cache() -> Iterator[None]:
    chosen = _settings.CACHE_DIR
    with tempfile.TemporaryDirectory() as _settings.CACHE_DIR:
        try:
            yield
        finally:
            _settings.CACHE_DIR = chosen


def compile_cached(function: Callable[..., None], name: str, example: tuple[Any, ...]) -> Kernel:
    """Compile `function` for arguments like `example`, or load it from numba's cache on disk.

    Numba notices edits only to the function's own file, and processes that add different entries to one
    cache index at once can pair an entry with the other's code. So the fingerprint goes into the name, and
    each version of the source and each kind of CPU has an index to itself.

    Numba also ignores a cache that it cannot write to, so the files of such a one are copied to where it can.
    """
    function.__qualname__ = f"{name}_{_fingerprint()}"
    signature, existing = tuple(numba.typeof(argument) for argument in example), []
    try:
        existing = _existing(_pattern(function))
        return _through_cache(function, signature, existing)
    except (OSError, RuntimeError) as error:  # a full disk, or no writable folder
        reason = error
    if existing:
        with contextlib.suppress(OSError, RuntimeError), _temporary_cache():
            return _through_cache(function, signature, existing)
    log.warning(
        "The compiled solver cannot be cached (%s), so every process will compile it. "
        "Set NUMBA_CACHE_DIR to an empty folder that you can write to.",
        reason,
    )
    kernel = numba.njit(nogil=True, **OPTIONS)(function)
    kernel.compile(signature)
    return kernel
