"""The pairs of links and obstacles that may touch."""

import fnmatch
import re
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base.errors import RedundancyIKError, brief

MAX_ENTRIES = 256


class AllowedContacts:
    """The entries of ``collision.allowed_contacts``. Each is two names in either order, in which
    ``*`` stands for any text. An obstacle need not exist yet, so a name that fits nothing is no
    error."""

    def __init__(self, entries: Sequence[str] = ()) -> None:
        self._entries = [entry.split() for entry in entries]
        if len(entries) > MAX_ENTRIES:
            raise RedundancyIKError(
                f"collision.allowed_contacts: more entries than the limit of {MAX_ENTRIES}"
            )
        for entry, names in zip(entries, self._entries, strict=True):
            if len(names) != 2 or names[0].endswith(","):
                raise RedundancyIKError(
                    "collision.allowed_contacts: expected two names with a space between them, "
                    f'such as "part/* *finger", got {brief(entry)}'
                )
        self._patterns = [
            re.compile(fnmatch.translate(re.sub(r"[?\[]", r"[\g<0>]", name)))
            for names in self._entries
            for name in names
        ]

    def __bool__(self) -> bool:
        return bool(self._entries)

    def between(self, ones: Iterable[str], others: Iterable[str]) -> NDArray[np.bool_]:
        """Whether each of ``ones`` may touch each of ``others``."""
        opposite = np.arange(len(self._patterns)) ^ 1
        return np.asarray(self._fits(ones) @ self._fits(others)[:, opposite].T > 0.0)

    def _fits(self, names: Iterable[str]) -> NDArray[np.float64]:
        fits = [[bool(pattern.match(name)) for pattern in self._patterns] for name in names]
        return np.array(fits, dtype=float).reshape(len(fits), len(self._patterns))
