"""Stop `make` at once on a Python for which a dependency has no wheel. Its build would take long, and mostly fail.

Old Pythons must be able to run this file, so it has no f-string and no annotation.
"""

import platform
import sys

OLDEST = 11
NEWEST = 14  # h5py and numcodecs have no wheels for 3.15
NEWEST_ON_AN_INTEL_MAC = 13  # as far as the wheels of numba 0.62 go

on_an_intel_mac = (platform.system(), platform.machine()) == ("Darwin", "x86_64")
newest = NEWEST_ON_AN_INTEL_MAC if on_an_intel_mac else NEWEST
version = tuple(sys.version_info[:2])
if not (3, OLDEST) <= version <= (3, newest):
    message = "This is Python {0}.{1}, and here hedgesweep needs 3.{2} to 3.{3}. Name one: make PYTHON=python3.{3}"
    if version > (3, newest):
        message += "\nTo try this one all the same, make the environment yourself first: python{0}.{1} -m venv .venv"
    sys.exit(message.format(version[0], version[1], OLDEST, newest))
