"""The last resort against shaking: more damping for the levels that cannot be met anyway.

`auto` damping takes a level's curvature to be about its scale. Against the edge of an obstacle,
or under a higher task at the end of its range, the true curvature can be many times that.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Problem
from redundancy_ik.control.supervision.progress import is_same

_SAMPLES = 16
_SWING = 0.02  # rad/s: a smaller change of velocity between samples is not counted
_TURNS = 3  # reversals of one joint's acceleration within the samples that count as shaking
_FACTOR, _MOST = 4.0, 256.0
_PATIENCE = 20  # reviews before the first easing


@dataclass
class _Damped:
    feedback: Array  # when it last shook
    factor: float = 1.0
    patience: int = _PATIENCE // 2
    quiet: int = 0


class Shaking:
    """Raises the scales of unmet levels, and lowers z, each time the joints are seen to shake.

    The damping is eased again in case the cause has passed, after a wait that doubles whenever the
    shaking returns. It ends when the task's error changes.
    """

    def __init__(self, problem: Problem, spans: list[slice]) -> None:
        self._problem, self._spans = problem, spans
        self._samples: deque[tuple[Array, Array]] = deque(maxlen=_SAMPLES)
        self._velocity, self._sign = np.zeros((2, len(problem.z)))  # of the last counted swing
        self._turns = np.zeros((_SAMPLES, len(problem.z)))
        self._count = 0
        self._damped: dict[int, _Damped] = {}  # by level
        self._z_share = np.ones(len(problem.z))

    @property
    def factors(self) -> dict[int, float]:
        """On the scales of the levels that have shaken."""
        return {index: damped.factor for index, damped in self._damped.items()}

    def review(self) -> None:
        problem, stacked = self._problem, self._problem.stacked
        unmet = stacked.reference - stacked.jacobian @ problem.velocity
        self._samples.append((unmet, stacked.reference.copy()))
        for index, damped in list(self._damped.items()):
            damped.quiet += 1
            if not is_same(stacked.feedback[self._spans[index]], damped.feedback, 0.3):
                del self._damped[index]
            elif damped.quiet > damped.patience:
                damped.factor, damped.quiet = max(1.0, damped.factor / _FACTOR), 0
        if not self._damped:
            self._z_share[:] = 1.0
        if (joints := self._shaking_joints()).any():
            self._damp_unmet_levels(joints)
            self.forget()

    def _damp_unmet_levels(self, joints: np.ndarray) -> None:
        unmet, wanted = (np.array(column) for column in zip(*self._samples, strict=True))
        for index, rows in enumerate(self._spans):
            usual = np.linalg.norm(wanted[:, rows], axis=1).mean()
            if np.linalg.norm(unmet[:, rows].mean(axis=0)) > 0.7 * usual:
                feedback = self._problem.stacked.feedback[rows].copy()
                before = self._damped.get(index) or _Damped(feedback)
                factor = min(before.factor * _FACTOR, _MOST)
                self._damped[index] = _Damped(feedback, factor, min(2 * before.patience, 10**9))
                self._z_share[joints] /= _FACTOR

    def forget(self) -> None:
        """The next sample does not follow on from the last."""
        self._samples.clear()
        self._turns[:] = self._sign[:] = 0.0

    def update(self, _dt: float) -> None:
        self._problem.z *= self._z_share

    def _shaking_joints(self) -> np.ndarray:
        velocity = self._problem.velocity.copy()
        swing = velocity - self._velocity
        sign = np.sign(swing) * (abs(swing) > _SWING) * (len(self._samples) > 1)
        self._turns[self._count % _SAMPLES] = sign * self._sign < 0.0
        self._velocity, self._sign = velocity, np.where(sign, sign, self._sign)
        self._count += 1
        return self._turns.sum(axis=0) >= _TURNS
