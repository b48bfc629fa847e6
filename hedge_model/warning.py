"""The one class of warning, which the sweep and the analysis both give."""


class SweepWarning(UserWarning):
    """Something legal that is probably not meant, or that needs a look before the results are used."""
