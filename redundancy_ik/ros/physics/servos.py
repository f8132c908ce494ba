"""The joints' servos: springs and dampers about a setpoint, with the robot's weight made up for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.ros.physics.model import PhysicsModel

_SLIDING = 0.25  # m that count as a radian
_DAMPING_TIME = 0.02  # s: damping over stiffness
# A body that turned faster than this in a step, or lost more of its speed, would be unstable.
_MOST_PHASE, _MOST_LOSS = 0.5, 0.6


class Servos:
    """Arrays have a number for each of ``names``.

    Args:
        model: gives the masses and effort limits.
        names: the joints that have a servo.
        error: the following error at which a joint exerts its effort limit, in rad.
        step: Gazebo's, in s.

    Attributes:
        efforts: the limits.
        indices: of the joints in the Pinocchio model.
    """

    def __init__(
        self, model: PhysicsModel, names: Sequence[str], error: float, step: float
    ) -> None:
        tree, joints = model.whole.tree, model.whole.description.joints
        self._model, self._data, self._step = tree.model, tree.model.createData(), step
        order = [joint.name for joint in tree.joints]
        self.indices = np.array([order.index(name) for name in names])
        self.efforts = np.array([model.efforts[name] for name in names])
        scale = np.array([_SLIDING if joints[name].type == "prismatic" else 1.0 for name in names])
        self._compliance = np.diag(error * scale / self.efforts)
        self._stiffness = self.efforts / (error * scale)

    def spread(self, values: Array) -> Array:
        """For the Pinocchio model, with zeros for the wheels."""
        whole = np.zeros(self._model.nv)
        whole[self.indices] = values
        return whole

    @property
    def windup(self) -> Array:
        """The following error beyond which a joint exerts no more."""
        return self.efforts / self._stiffness

    def law(self, q: Array, gravity: Array) -> dict[str, Any]:
        """The gains and the feedforward at these positions.

        Gazebo holds an effort for a whole step, so a stiff spring on a light body would be
        unstable. Each is therefore put in series with the stiffest one that the inertia allows.
        That softens fingers and wrists, and hardly changes the rest.
        """
        whole, indices = self.spread(q), self.indices
        self._model.gravity.linear = gravity
        weight = pin.computeGeneralizedGravity(self._model, self._data, whole)[indices]
        upper = np.triu(pin.computeMinverse(self._model, self._data, whole))
        mobility = (upper + np.triu(upper, 1).T)[np.ix_(indices, indices)]
        stiffness = np.linalg.inv(self._compliance + mobility * (self._step / _MOST_PHASE) ** 2)
        damping = np.linalg.inv(
            self._compliance / _DAMPING_TIME + mobility * self._step / _MOST_LOSS
        )
        self._stiffness = stiffness.diagonal()
        return {
            "stiffness": stiffness.tolist(),
            "damping": damping.tolist(),
            "feedforward": weight.tolist(),
        }
