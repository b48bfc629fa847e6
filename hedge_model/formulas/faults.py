"""What a formula's result must be, and how to say that it is not."""

import math

# Open intervals, which allow for rounding.
SIGNAL_RANGE, INDEX_RANGE = (-1e-14, 1e250), (-1e-12, 1 + 1e-12)
FARTHEST = 300.0  # of ln(c / c_star). A formula is taken to stay as it is beyond, where c would soon leave float64.
LEAST_SNR = 1e-280  # stands for 0, which derivatives and many an index would divide by


def out_of_range(key: str, value: float, c: float, varied: float) -> str:
    """Return the fault of the result `key`, which has that value at c and a K or an SNR of `varied`."""
    where = f"formulas.{key}: is {value:.6g} at c = {c:.6g} and {'K' if key == 'signal' else 'snr'} = {varied:.6g}"
    if math.isnan(value):
        return (
            f"{where}. Look for the root, logarithm or power of a negative number, or 0/0. "
            "If a part overflows, let it do so below the line, as in 1 / (1 + 1/x) for x / (1 + x)"
        )
    return f"{where}, but must be {'finite, and 0 or more' if key == 'signal' else 'from 0 to 1'}"
