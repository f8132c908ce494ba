"""What the objectives on a frame's Jacobian share."""

from dataclasses import replace

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.kernel import RANK_TOLERANCE
from redundancy_ik.model.derivatives import jacobian_gradient
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.objective import Objective

_CARTESIAN = {row.name: row for row in CartesianTask.parameters}
_SAMPLES = 15
_KNEE = np.log(10.0)  # h levels off this factor above and below the typical measure


def twist_rows(axes: str, rotation_axes: str) -> list[int]:
    """Which entries of a twist two axis masks keep."""
    return ["xyz".index(axis) for axis in axes] + [3 + "xyz".index(axis) for axis in rotation_axes]


def floored_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """The SVD, with singular values that are safe to divide by."""
    u, sigma, vt = np.linalg.svd(matrix, full_matrices=False)
    return u, np.maximum(sigma, 1e-15 * sigma[0] + 1e-100), vt


class DexterityObjective(Objective):
    """Raises a positive measure w of a frame's Jacobian. Subclasses write ``log_measure``.

    The objective is h = ½ ln((x² + 0.01) / (1 + 0.01 x²)), where x is w over its median across the
    joint ranges. That is ln x for all but extreme x, so one gain serves robots of any size, and it
    levels off at both ends, so the gradient stays finite and smooth at singularities.
    """

    parameters = (
        *Objective.parameters,
        replace(_CARTESIAN["frame"], doc="The link whose Jacobian is measured."),
        Parameter("base", "", "The link it moves relative to. Default: `root_frame`.", "link"),
        _CARTESIAN["axes"],
        _CARTESIAN["rotation_axes"],
    )
    _sampled_for: object = None

    def log_measure(self, kinematics: Kinematics) -> tuple[float, Array]:
        """ln w, and its gradient."""
        raise NotImplementedError

    def value(self, kinematics: Kinematics) -> float:
        """h."""
        x = self.log_measure(kinematics)[0] - self._typical(kinematics.robot)
        return 0.5 * float(np.logaddexp(2 * x, -2 * _KNEE) - np.logaddexp(0.0, 2 * (x - _KNEE)))

    def gradient(self, kinematics: Kinematics) -> Array:
        level, gradient = self.log_measure(kinematics)
        x = level - self._typical(kinematics.robot)
        return 0.5 * (np.tanh(x + _KNEE) - np.tanh(x - _KNEE)) * gradient

    @property
    def rows(self) -> list[int]:
        return twist_rows(self.settings["axes"], self.settings["rotation_axes"])

    def jacobian(self, kinematics: Kinematics) -> Array:
        return kinematics.jacobian(self.settings["frame"], self.settings["base"])[self.rows]

    def through_jacobian(self, kinematics: Kinematics, slopes: Array) -> Array:
        """The gradient in q of a function whose derivative by ``jacobian`` is ``slopes``."""
        weights = np.zeros((6, len(kinematics.q)))
        weights[self.rows] = slopes
        return jacobian_gradient(kinematics, self.settings["frame"], self.settings["base"], weights)

    def prepare(self, robot: Robot) -> None:
        if not self.settings["frame"]:
            raise RedundancyIKError(f"task.{self.name}.frame is missing: name the link to measure")
        if not self.rows:
            raise RedundancyIKError(f"task '{self.name}' has no axes left: disable it instead")
        self._typical(robot)

    def check(self, kinematics: Kinematics) -> None:
        """Raise ``RedundancyIKError`` if the measure means nothing on this robot."""

    def _typical(self, robot: Robot) -> float:
        """The median of ln w. It follows the settings, which a refused change puts back."""
        if self._sampled_for != (robot, self.settings):
            self._median = self._sample(robot)
            self._sampled_for = robot, self.settings
        return self._median

    def _sample(self, robot: Robot) -> float:
        lower = np.where(np.isfinite(robot.min_position), robot.min_position, -np.pi)
        upper = np.where(np.isfinite(robot.max_position), robot.max_position, np.pi)
        kinematics, levels, rank = Kinematics(robot), [], 0
        for share in np.random.default_rng(0).random((_SAMPLES, len(lower))):
            kinematics.update(lower + share * (upper - lower))
            self.check(kinematics)
            rank = max(rank, np.linalg.matrix_rank(self.jacobian(kinematics), RANK_TOLERANCE))
            levels.append(self.log_measure(kinematics)[0])
        if rank < len(self.rows):
            raise RedundancyIKError(
                f"task '{self.name}': '{self.settings['frame']}' can move in only {rank} of the "
                f"{len(self.rows)} directions that are measured. Leave the others out of `axes` "
                "and `rotation_axes`"
            )
        return float(np.median(levels))
