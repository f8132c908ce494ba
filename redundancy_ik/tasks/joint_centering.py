"""The joint-centring objective."""

import numpy as np

from redundancy_ik import kernel
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.problem import Rows
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.base import Update
from redundancy_ik.tasks.objective import Objective


class JointCentering(Objective):
    """Draws joints to the middle of their range (Liégeois): h = −½ Σ wⱼ (qⱼ − middleⱼ)².

    wⱼ = min(1, (2 / rangeⱼ)²), so that a narrow range counts for more, and no joint is drawn
    faster than by ``gain``. Joints with no limits are left alone.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "joint_centering"

    def gradient(self, kinematics: Kinematics) -> Array:
        middle, share = _pull(kinematics)
        return share * (middle - kinematics.q)

    def bind_null_space(self, kinematics: Kinematics, rows: Rows) -> Update:
        if self.overrides("gradient"):
            return super().bind_null_space(kinematics, rows)
        middle, share = _pull(kinematics)
        none = np.zeros_like(middle)
        unlimited, gain = np.full_like(middle, np.inf), self.settings["gain"]
        return kernel.PostureRows(
            kinematics.q, middle, none, none, share, unlimited, gain, rows
        ).update


def _pull(kinematics: Kinematics) -> tuple[Array, Array]:
    lower, upper = kinematics.limits.min_position, kinematics.limits.max_position
    bounded = np.isfinite(lower) & np.isfinite(upper)
    lower, upper = np.where(bounded, lower, 0.0), np.where(bounded, upper, 0.0)
    return 0.5 * (lower + upper), bounded * 4.0 / np.maximum(upper - lower, 2.0) ** 2
