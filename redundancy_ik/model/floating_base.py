"""A base that is free in space, as a humanoid's pelvis is.

Its position is a point and a rotation vector in the odometry frame. Its velocity is the point's,
and an angular velocity, both along that frame's axes. So no orientation is singular.

The model has nine joints for it. Three slide. Three turn about the frame's axes, and give the
Jacobians their columns, but always stand at zero. The last three hold the orientation, as yaw,
pitch and roll, and have no columns. The kernel's ``JointMap`` works them out.
"""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.fixed_base import FixedBase

_POINT, _TURN = slice(0, 3), slice(3, 6)


class FloatingBase(FixedBase):
    joints = ("base_x", "base_y", "base_z", "base_rx", "base_ry", "base_rz")
    size, model_joints, twist_axes, floats = 6, 9, range(6), True

    def integrate(self, q: Array, travel: Array) -> Array:
        """The rotation vector that it gives is at most half a turn long."""
        moved = q + travel
        if travel[_TURN].any():
            moved[_TURN] = pin.log3(pin.exp3(travel[_TURN]) @ pin.exp3(q[_TURN]))
        return moved

    def displaced(self, q: Array, change: Array) -> Array:
        return self.integrate(q, change)

    def difference(self, start: Array, end: Array) -> Array:
        travel = end - start
        travel[_TURN] = pin.log3(pin.exp3(end[_TURN]) @ pin.exp3(start[_TURN]).T)
        return travel

    def placement(self, q: Array) -> pin.SE3:
        return pin.SE3(pin.exp3(q[_TURN]), q[_POINT])

    def coordinates(self, placement: pin.SE3) -> Array:
        return np.concatenate([placement.translation, pin.log3(placement.rotation)])
