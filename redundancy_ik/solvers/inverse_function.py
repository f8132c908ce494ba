"""Wampler's inverse kinematic function."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, unknown
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import decompose
from redundancy_ik.solvers.recursion import by_priority

_SAMPLES = 24  # configurations around the anchor, over which the held joints are chosen
_SPREAD = 0.6  # rad
_SINGULAR = 0.01  # of a row's scale
_UNMET = 0.5  # of the tasks' velocity


class InverseFunction(Solver):
    """q = g(x): n − m joints are a given function of the target, and the others solve f(q) = x.

        q_held = anchor_held + slopes (x − f(anchor)),    J_free q̇_free = ẋ − J_held q̇_held

    The second is Newton's method run at the tasks' gains, which keeps to the branch it starts on.
    For another function of the target, subclass and write ``held_positions``. z is not used.

    Args:
        settings: values for its ``parameters``.
    """

    name = "inverse_function"
    unweighted = "its held joints decide the whole self-motion"
    parameters = (
        Parameter("joints", [], "The joints to hold. Where that leaves spare joints, more are "
                  "chosen: those that keep the rest furthest from a singularity.", "names"),
        Parameter("anchor", [], "A configuration that the function passes through, in command "
                  "order. Default: where the robot is when the solver starts.", "numbers"),
        Parameter("slopes", [], "For each of `joints` in turn, its change for a unit of the "
                  "target along each task row. Default: none.", "numbers"),
        Parameter("gain", 5.0, "With which the held joints follow their function, in 1/s.",
                  minimum=0.0),
    )  # fmt: skip

    def prepare(self, problem: Problem) -> None:
        rows, joints = problem.stacked.jacobian.shape
        names, anchor, slopes = (self.settings[key] for key in ("joints", "anchor", "slopes"))
        if not problem.levels:
            raise RedundancyIKError(
                f"solver '{self.name}' has no task to invert in a stack of only postures and "
                "objectives"
            )
        for name in names:
            if name not in problem.joint_names:
                error = unknown("commanded joint", name, problem.joint_names)
                raise RedundancyIKError(f"{self.name}.joints: {error}")
        if len(set(names)) < len(names) or len(names) == joints:
            raise RedundancyIKError(f"{self.name}.joints: list each once, and leave some to move")
        if len(anchor) not in (0, joints):
            raise RedundancyIKError(
                f"{self.name}.anchor: expected {joints} positions, got {len(anchor)}"
            )
        if len(slopes) not in (0, len(names) * rows):
            raise RedundancyIKError(
                f"{self.name}.slopes: expected {rows} numbers (one a task row) for each of the "
                f"{len(names)} in {self.name}.joints, got {len(slopes)}"
            )
        self._named = [problem.joint_names.index(name) for name in names]
        self._slopes = np.zeros((joints, rows))
        if slopes:
            self._slopes[self._named] = np.reshape(slopes, (-1, rows))
        self._held = np.zeros(0, dtype=bool)

    def held_positions(self, anchor: Array, offset: Array) -> Array:
        """Where the held joints belong for a target x.

        Args:
            anchor: the joint positions that the function passes through.
            offset: x − f(anchor), one number a task row, in m or rad.

        Returns:
            One position a joint, in rad or m, of which the held ones count.
        """
        return anchor + self._slopes @ offset

    def solve(self, problem: Problem) -> Array:
        task, q, dt = problem.stacked, problem.q, problem.dt
        if self._held.size == 0:
            self._anchor, self._last = np.array(self.settings["anchor"] or q), q.copy()
            self._held = _choose_held(problem, self._anchor, self._named)
        self._anchor += 2.0 * np.pi * np.round((q - self._last) / (2.0 * np.pi))  # readings wrap
        self._last = q.copy()

        offset = problem.model.at(self._anchor).stacked.error.copy()
        target_step = dt * (task.reference - task.feedback) / task.weights
        wanted = self.held_positions(self._anchor, offset)
        rate = (self.held_positions(self._anchor, offset + target_step) - wanted) / dt
        rate += min(self.settings["gain"], 1.0 / dt) * (wanted - q)
        # The free joints make up for what the held ones can do, not for what they are asked.
        held = self._held * np.clip(rate, problem.lower, problem.upper)
        velocity, _ = by_priority(problem.levels, self.damping, held, np.diag(1.0 - self._held))

        rows = (task.jacobian / task.scales[:, None])[task.jacobian.any(axis=1)]
        weakest = np.linalg.svd(rows[:, ~self._held], compute_uv=False).min(initial=1.0)
        asked = task.reference - task.jacobian @ held
        unmet = np.linalg.norm(task.reference - task.jacobian @ velocity)
        outside = weakest < _SINGULAR or unmet > _UNMET * np.linalg.norm(asked) + 1e-3
        self.report = "the target is outside the invertible workspace" if outside else ""
        return velocity


def _choose_held(problem: Problem, anchor: Array, named: list[int]) -> Array:
    """A mask of the named joints and, one at a time, the joint with the largest share in the
    self-motion that is left, until none is. Holding a joint that has no share is a singularity."""
    random = np.random.default_rng(0)
    near = anchor + random.uniform(-_SPREAD, _SPREAD, (_SAMPLES, len(anchor)))
    # Rows that are empty now, such as those of far obstacles, get no joints of their own.
    rows = problem.stacked.jacobian.any(axis=1) | problem.model.at(near[0]).stacked.jacobian.any(1)
    svds = [decompose(problem.model.at(q).stacked.jacobian[rows]) for q in near]
    projectors = np.array([np.eye(len(anchor)) - svd.projector() for svd in svds])
    held, waiting = np.zeros(len(anchor), dtype=bool), list(named)
    while True:
        shares = np.einsum("sjj->sj", projectors)
        if not waiting and shares.sum(axis=1).min() < 0.5:
            return held
        scores = np.where(held, -np.inf, np.log(np.maximum(shares, 1e-12)).mean(axis=0))
        joint = waiting.pop(0) if waiting else int(scores.argmax())
        held[joint] = True
        motion = projectors[:, joint] / np.sqrt(np.maximum(shares[:, [joint]], 1e-12))
        projectors = projectors - motion[:, :, None] * motion[:, None, :]
