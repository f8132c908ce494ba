"""The condition-number objective."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.dexterity import DexterityObjective, floored_svd

_POWER = 20


class ConditionNumber(DexterityObjective):
    """Lowers the condition number σ₁/σₘ (Klein and Blaho), so the frame moves alike every way.

    It raises w = 1 / (‖σ‖₂₀ ‖1/σ‖₂₀). That is σₘ/σ₁ with the corners rounded off where two singular
    values cross. The optimum often lies on such a corner, and the arm would chatter there.
    """

    type = "condition_number"

    def log_measure(self, kinematics: Kinematics) -> tuple[float, Array]:
        u, sigma, vt = floored_svd(self.jacobian(kinematics))
        large, small = (sigma / sigma[0]) ** _POWER, (sigma[-1] / sigma) ** _POWER
        level = np.log(sigma[-1] / sigma[0]) - np.log(large.sum() * small.sum()) / _POWER
        slopes = (small / small.sum() - large / large.sum()) / sigma
        return level, self.through_jacobian(kinematics, u * slopes @ vt)
