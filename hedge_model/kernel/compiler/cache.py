"""Keep compiled kernels on disk.

Numba's own cache loads a file without checking it, ignores a folder that it cannot write to, and notices neither a
changed setting nor an edit beyond the function's own file. So numba only ever sees a private, temporary folder. What
it writes there is kept as one file, which starts with a checksum and is named for all that the code depends on.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba

from hedge_model.support.source import digest_of_loaded_code
from hedge_model.support.stopping import in_the_background

from . import CompilerDisabledError
from .jit import OPTIONS, with_fallback

log = logging.getLogger(__name__)
Kernel = Callable[..., None]
Files = dict[str, bytes]  # numba's index and code, by name
_KERNEL = Path(__file__).parents[1]
compiling = threading.Lock()  # so that threads which need one kernel compile it once
_config: dict[str, Any] = vars(numba.config)
# Settings that differ between the nodes of a cluster and leave the code alone. Any other counts, even one yet to come.
_HARMLESS = re.compile(r"CACHE_DIR|CACHE_LOCATOR|DEBUG_CACHE|NUM_THREADS|THREADING_LAYER|GDB_BINARY|CUDA")


def _settings() -> list[tuple[str, Any]]:
    """Return numba's settings, with those of the environment, which it reads again when it starts to compile."""
    settings = {name: value for name, value in _config.items() if name.isupper() and not name.startswith("_")}
    settings |= {f"${name}": value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    return sorted(item for item in settings.items() if not _HARMLESS.search(item[0]))


_AT_IMPORT = _settings()  # some are read only once


def _fingerprint() -> str | None:
    """Return a digest of everything that the machine code depends on, or None if that cannot be told."""
    if (source := digest_of_loaded_code()) is None:
        return None
    llvm = llvmlite.binding
    host = (llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    versions = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""), numba.__version__, llvmlite.__version__)
    return hashlib.sha256(source + repr((versions, host, _AT_IMPORT, _settings())).encode()).hexdigest()[:16]


def _folders() -> list[Path]:
    """Return the folders of the cache. Every one is read, and the first that can be is written to."""
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual), "hedgesweep")
    chosen = [Path(_config["CACHE_DIR"], "hedgesweep")] if _config["CACHE_DIR"] else []
    return [*chosen, _KERNEL / "__pycache__", users]


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _read(name: str) -> Files:
    """Return the newest sound copy, which may have been written because numba had no use for an older one."""
    copies = []
    for folder in _folders():
        with contextlib.suppress(OSError):
            copies.append(((folder / name).stat().st_mtime, folder, (folder / name).read_bytes()))
    for _, _, data in sorted(copies, reverse=True):
        if data[:32] == _checksum(name, data[32:]):
            return pickle.loads(data[32:])
    for _, folder, _ in copies:
        log.warning("The compiled solver in %s is damaged. Compiling it again.", folder)
    return {}


def _write(name: str, files: Files) -> None:
    """Write a kernel's file by renaming, so that any number of processes can do so at once."""
    content = pickle.dumps(files)
    for folder in _folders():
        temporary = folder / uuid.uuid4().hex
        try:
            folder.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(_checksum(name, content) + content)
            temporary.replace(folder / name)
            return
        except OSError as error:
            reason = error
            with contextlib.suppress(OSError):
                temporary.unlink()
    raise reason


def _temporary_folder() -> tempfile.TemporaryDirectory[str]:
    for folder in (None, *_folders()):
        with contextlib.suppress(OSError):
            return tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True)
    raise OSError("no temporary folder can be made")


def _cached_in(folder: str, function: Kernel) -> Any:
    """Return the kernel, cached in that folder. Numba reads these settings only as it decorates a function."""
    private = {"CACHE_DIR": folder, "CACHE_LOCATOR_CLASSES": ""}
    before = {name: _config.get(name) for name in private}
    _config.update(private)
    try:
        kernel = numba.njit(cache=True, nogil=True, **OPTIONS)(function)
    finally:
        _config.update(before)
    if not Path(kernel.stats.cache_path).is_relative_to(folder):
        raise OSError(f"numba would keep it in {kernel.stats.cache_path}, unchecked")
    return kernel


def _compile(function: Kernel, signature: tuple[Any, ...]) -> Any:
    return numba.njit([signature], nogil=True, **OPTIONS)(function)


def _load_or_compile(function: Kernel, signature: tuple[Any, ...], name: str, files: Files) -> Any:
    kernel = None
    try:
        with _temporary_folder() as private:
            kernel = _cached_in(private, function)
            folder = Path(kernel.stats.cache_path)
            for file, content in files.items():
                (folder / file).write_bytes(content)
            kernel.compile(signature)
            if not kernel.stats.cache_hits:
                _write(name, {path.name: path.read_bytes() for path in folder.iterdir()})
    except OSError as error:  # a full disk, or no writable folder
        log.warning(
            "The compiled solver cannot be cached (%s), so every process will compile it. "
            "Set NUMBA_CACHE_DIR and TMPDIR to a folder that you can write to.",
            error,
        )
    if kernel is None or not kernel.signatures:
        return _compile(function, signature)
    kernel.disable_compile()  # or other arguments would send numba back to the folder that is gone
    return kernel


def _slowly(compile_kernel: Callable[[], Any]) -> Any:
    return in_the_background(lambda: with_fallback(compile_kernel), "Compiling")


def compile_cached(function: Kernel, name: str, example: tuple[Any, ...]) -> Kernel:
    """Compile `function` for arguments like `example` and no others, or load it from disk."""
    if _config["DISABLE_JIT"]:
        raise CompilerDisabledError(
            "NUMBA_DISABLE_JIT is set, but the solver runs only as compiled code. "
            "Unset it, or take disable_jit out of .numba_config.yaml."
        )
    signature, fingerprint = tuple(numba.typeof(argument) for argument in example), _fingerprint()
    function.__qualname__ = f"{name}_{fingerprint}"
    file = f"{function.__qualname__}.kernel"
    if fingerprint is None:
        log.warning(
            "hedgesweep's files have changed since it was imported, so this process may hold old code, or a mix of old "
            "and new. Restart Python before you trust its results. It compiles the solver for itself alone."
        )
        return _slowly(lambda: _compile(function, signature))
    if files := _read(file):
        with contextlib.suppress(Exception):  # sound, and yet numba cannot load it
            return _load_or_compile(function, signature, file, files)
    log.info("Compiling the solver for this kind of model. It takes 10 to 30 s, once.")
    return _slowly(lambda: _load_or_compile(function, signature, file, {}))
