"""Pairs of bodies that were already inside their margin when it began to apply."""

from collections.abc import Iterable, Sequence

import numpy as np

from redundancy_ik.base.arrays import Array

NONE, UNMEASURED = np.inf, -np.inf  # as in proximity.h


class Waivers:
    """The distance below which each such pair is pushed apart, in place of its margin.

    The kernel measures it in the first step after an object is attached or let go, or after the
    pair was last allowed to touch. It ends the waiver once the pair is outside its margin. The
    table is kept with the obstacles, so it outlasts a change of parameters, and is copied.

    Args:
        slots: the number of rows that obstacles may take.
    """

    def __init__(self, slots: int) -> None:
        self.revision = 0  # changes whenever ``table`` has something to take in
        self._slots, self._table = slots, np.zeros((slots, 0))
        self._held: list[int] = []
        self._pending: dict[int, float] = {}

    def forget(self, row: int) -> None:
        """Another obstacle has taken this row."""
        self._pending[row] = NONE
        self.revision += 1

    def grant(self, rows: Iterable[int]) -> None:
        """To all pairs of these obstacles, which have been attached or let go."""
        for row in rows:
            self._pending[row] = UNMEASURED
            self.revision += 1

    def table(self, links: int, held: Sequence[int]) -> Array:
        """All bodies x the robot's, numbered as in the kernel: so many of links, then the held
        objects of these rows, then the obstacles. The array is new only if ``held`` has changed."""
        own = links + len(held)
        if self._table.shape[1] != own or self._held != list(held):
            self._renumber(links, held)
        for row, value in self._pending.items():
            self._table[own + row] = value
        for body, row in enumerate(held, links):
            if row in self._pending:
                self._table[body] = self._table[:, body] = UNMEASURED
        self._pending.clear()
        return self._table

    def _renumber(self, links: int, held: Sequence[int]) -> None:
        old, own, slots = self._table, links + len(held), np.arange(self._slots)
        self._table = np.full((own + self._slots, own), NONE)
        if old.size:
            stay = [row for row in held if row in self._held]
            before, now = (
                [*range(links), *(links + rows.index(row) for row in stay)]
                for rows in (self._held, held)
            )
            kept = old[np.ix_([*before, *(old.shape[1] + slots)], before)]
            self._table[np.ix_([*now, *(own + slots)], now)] = kept
        self._held = list(held)
