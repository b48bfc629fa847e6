"""What a formula's result must be, and where a formula is evaluated."""

# Open intervals, which allow for rounding.
SIGNAL_RANGE, INDEX_RANGE = (-1e-14, 1e250), (-1e-12, 1 + 1e-12)
RANGES = {"signal": SIGNAL_RANGE, "index": INDEX_RANGE}
INPUTS = {"signal": ("K", "k"), "index": ("snr", "g")}  # beside c: the one that a search varies, and the other
FARTHEST = 300.0  # of ln(c / c_star). A formula is taken to stay as it is beyond, where c would soon leave float64.
LEAST_SNR = 1e-280  # stands for 0, which derivatives and many an index would divide by
