"""Scripts faults in any Python process that has this folder on its PYTHONPATH, as the JSON in $FAULTS says.

Only the standard library, the solver's `solve_at` and the cost formula are wrapped.

log          a file that gets a line for each chunk begun. The next three need it.
pause        seconds that each chunk takes
stall_after  this many chunks are done, and the next never ends
fatal        a c_star that kills the process
fsync        [errno's name, start, stop]: the calls with these numbers, from 0, fail
flaky        [seed, chance, log]: a flush, rename or listing in a store fails by chance, with an error that may pass
writes       a file that gets the path of each file renamed into place
rename       a field that has another name in dask's scheduler, as it might in a later version
remember     [folder, seconds]: as on NFS, what was found missing or listed under it stays so for that long
hostname     what this machine calls itself
cost         seconds that the cost formula gives for every point, so that a small sweep passes for a large one
"""

import contextlib
import errno
import importlib.machinery
import io
import itertools
import json
import os
import random
import re
import signal
import socket
import time
from pathlib import Path


def around_the_solver(script):
    from hedge_model.solving import solver

    begun, real = itertools.count(1), solver.solve_at

    def solve_at(model, points, *others):
        if getattr(c_star := points["c_star"], "size", 0):  # an empty call only loads the kernel
            number = next(begun)
            with Path(script["log"]).open("a") as log:
                log.write(f"{c_star.flat[0]} {points['sigma_mu'].flat[0]} {points['rho'].flat[0]}\n")
            if script.get("fatal") in c_star:
                time.sleep(0.1)
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(3600 if number > script.get("stall_after", 1e9) else script.get("pause", 0))
        return real(model, points, *others)

    solver.solve_at = solve_at


def failing_fsync(name, start, stop):
    real, calls = os.fsync, itertools.count()

    def fsync(descriptor):
        if start <= next(calls) < stop:
            raise OSError(getattr(errno, name), os.strerror(getattr(errno, name)))
        real(descriptor)

    os.fsync = fsync


def flaky_disk(seed, chance, log):
    dice = random.Random(seed)

    def failing(name, codes):
        real = getattr(os, name)

        def call(*arguments, **options):
            if (name == "fsync" or ".zarr" in str(arguments)) and dice.random() < chance:
                code = dice.choice(codes)
                with Path(log).open("a") as file:
                    file.write(f"{errno.errorcode[code]} from {name}\n")
                raise OSError(code, os.strerror(code))
            return real(*arguments, **options)

        setattr(os, name, call)

    failing("fsync", [errno.ESTALE, errno.EIO])
    failing("replace", [errno.ESTALE, errno.EACCES])
    failing("scandir", [errno.ESTALE])


def logging_writes(path):
    real = os.replace

    def replace(source, target):
        real(source, target)
        with Path(path).open("a") as log:
            log.write(f"{target}\n")

    os.replace = replace


def remembering(folder, seconds):
    missing, listings, real_open, real_scandir, real_replace = {}, {}, io.open, os.scandir, os.replace

    def open_(path, mode="r", *arguments, **options):
        if "r" not in mode or not str(path).startswith(folder):
            return real_open(path, mode, *arguments, **options)
        if time.monotonic() < missing.get(str(path), 0):
            raise FileNotFoundError(errno.ENOENT, "remembered as missing", str(path))
        try:
            return real_open(path, mode, *arguments, **options)
        except FileNotFoundError:
            missing[str(path)] = time.monotonic() + seconds
            raise

    def scandir(path="."):
        if not str(path).startswith(f"{folder}/"):
            return real_scandir(path)
        if time.monotonic() >= listings.get(str(path), [0])[0]:
            listings[str(path)] = time.monotonic() + seconds, list(real_scandir(path))
        return contextlib.nullcontext(listings[str(path)][1])

    def replace(source, target):
        real_replace(source, target)
        missing.pop(str(target), None)

    io.open, os.scandir, os.replace = open_, scandir, replace


def renamed_in_dask(field):
    loader = importlib.machinery.SourceFileLoader
    real = loader.get_code

    def get_code(self, name):
        if name not in ("distributed.scheduler", "distributed.stealing"):
            return real(self, name)
        return compile(re.sub(rf"\b{field}\b", f"{field}_2", self.get_source(name)), self.path, "exec")

    loader.get_code = get_code


SCRIPT = json.loads(os.environ.get("FAULTS", "{}"))
if "log" in SCRIPT:
    around_the_solver(SCRIPT)
if "fsync" in SCRIPT:
    failing_fsync(*SCRIPT["fsync"])
if "flaky" in SCRIPT:
    flaky_disk(*SCRIPT["flaky"])
if "writes" in SCRIPT:
    logging_writes(SCRIPT["writes"])
if "remember" in SCRIPT:
    remembering(*SCRIPT["remember"])
if "rename" in SCRIPT:
    renamed_in_dask(SCRIPT["rename"])
if "cost" in SCRIPT:
    importlib.import_module("hedge_model.solving.cost").expected_seconds = lambda *arguments, **options: SCRIPT["cost"]
if "hostname" in SCRIPT:
    socket.gethostname = lambda: SCRIPT["hostname"]
