"""The manipulability objective."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.dexterity import DexterityObjective, floored_svd


class Manipulability(DexterityObjective):
    """Raises Yoshikawa's w = √det(JJᵀ), which keeps away from singularities. ∂ln w/∂J = J⁺ᵀ."""

    type = "manipulability"

    def log_measure(self, kinematics: Kinematics) -> tuple[float, Array]:
        u, sigma, vt = floored_svd(self.jacobian(kinematics))
        return np.log(sigma).sum(), self.through_jacobian(kinematics, u / sigma @ vt)
