"""The dynamic-manipulability objective."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.model.derivatives import inertia_gradient
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.dexterity import DexterityObjective, floored_svd


def inverse_mass(kinematics: Kinematics) -> Array:
    """M⁻¹. Joints that move no mass, such as fingers with no inertias, are left out."""
    return np.linalg.pinv(kinematics.mass_matrix(), rcond=1e-13, hermitian=True).astype(float)


def check_masses(kinematics: Kinematics, jacobian: Array) -> None:
    """Refuses joints that move the frame and no mass: its acceleration would have no bound."""
    massless = jacobian.any(axis=0) & (kinematics.mass_matrix().diagonal() <= 0.0)
    if massless.any():
        names = listed(np.array(kinematics.robot.joint_names)[massless])
        raise RedundancyIKError(
            f"dynamic manipulability needs <inertial> masses, and these joints move none: {names}"
        )


class DynamicManipulability(DexterityObjective):
    """Raises Yoshikawa's w = √det(AAᵀ) with A = JM⁻¹: the accelerations that unit torques give.

    ∂ln w/∂A = A⁺ᵀ, and dA = dJ M⁻¹ − A dM M⁻¹.
    """

    type = "dynamic_manipulability"

    def check(self, kinematics: Kinematics) -> None:
        check_masses(kinematics, self.jacobian(kinematics))

    def log_measure(self, kinematics: Kinematics) -> tuple[float, Array]:
        inverse = inverse_mass(kinematics)
        response = self.jacobian(kinematics) @ inverse
        u, sigma, vt = floored_svd(response)
        slopes = u / sigma @ vt @ inverse
        gradient = self.through_jacobian(kinematics, slopes)
        return np.log(sigma).sum(), gradient - inertia_gradient(kinematics, slopes, response)
