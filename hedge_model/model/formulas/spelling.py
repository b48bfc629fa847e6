"""Names that look the same, as the micro sign and the Greek μ do, and so are read as one.

A name that is defined as it is written keeps that meaning, even beside its twin. Only one that would otherwise be
unknown is taken for a twin.
"""

import unicodedata
from collections.abc import Collection
from typing import Any


def spelt_as_known(name: Any, known: Collection[Any]) -> Any:
    """Return the one `known` name that looks the same, if the name is not known itself. Otherwise return the name."""
    if not isinstance(name, str) or name in known:
        return name
    looks = unicodedata.normalize("NFKC", name)
    twins = {word for word in known if isinstance(word, str) and unicodedata.normalize("NFKC", word) == looks}
    return twins.pop() if len(twins) == 1 else name
