"""Brings a level to rest that has as good as arrived at its best.

Out of reach, the error often has a long, almost flat valley. An arm would creep along it for
minutes to gain a fraction of a millimetre.
"""

from collections import defaultdict

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.supervision.progress import is_same

_WINDOW = 12  # reviews
_SETTLED, _AWAKE = 1e-3, 0.02  # shares of the wanted velocity that the level gets, undamped
_FACTOR, _MOST = 4.0, 64.0


class Settling:
    """Damps such a level more and more, and stops as soon as it could make real progress.

    Attributes:
        factors: on the scales of the levels that are settling.
    """

    def __init__(self, problem: Problem, spans: list[slice]) -> None:
        self._problem, self._spans = problem, spans
        self._shares: defaultdict[int, list[float]] = defaultdict(list)
        self._wanted: dict[int, Array] = {}
        self.factors: dict[int, float] = {}

    def review(self) -> None:
        stacked = self._problem.stacked
        achieved = stacked.jacobian @ self._problem.velocity
        for index, rows in enumerate(self._spans):
            wanted, factor = stacked.reference[rows], self.factors.get(index, 1.0)
            asked = wanted.dot(wanted)
            share = factor * wanted.dot(achieved[rows]) / asked if asked > 1e-12 else 1.0
            if share > _AWAKE or not is_same(wanted, self._wanted.get(index, wanted), 0.3):
                self._wanted.pop(index, None)
                self.factors.pop(index, None)
                self._shares.pop(index, None)
                continue
            shares = self._shares[index]
            shares.append(share)
            if len(shares) == _WINDOW:
                half = _WINDOW // 2
                early, late = sum(shares[:half]) / half, sum(shares[half:]) / half
                # Progress that grows is an arm leaving a singularity; falling, it ends by itself.
                if abs(late) < _SETTLED and abs(late - early) < 0.3 * abs(early) + 1e-9:
                    self._wanted[index] = wanted.copy()
                    self.factors[index] = min(factor * _FACTOR, _MOST)
                shares.clear()
