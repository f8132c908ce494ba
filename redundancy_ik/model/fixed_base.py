"""What a robot's base is to the rest of the code. This class is the base that does not move."""

from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array


class FixedBase:
    """A base may have axes of its own, in which its limits hold and in which it is commanded. A
    step is solved in those. Any other joint's own axis is just its position.

    Attributes:
        size: the number of entries of q that are the base's. They come first.
        joints: their names.
        twist_axes: the place of each in a twist, which has three shifts and then three turns.
        steered: the number of those whose own axes are not just their positions'.
        model_joints: the number of joints that stand for it in the model.
        floats: whether it has a rotation vector, which ``displaced`` does not just add to.
    """

    joints: Sequence[str] = ()
    twist_axes: Sequence[int] = ()
    size = steered = model_joints = 0
    floats = False

    def placement(self, q: Array) -> pin.SE3:
        """Of the link that it carries."""
        return pin.SE3.Identity()

    def coordinates(self, placement: pin.SE3) -> Array:
        """The inverse: its entries of q."""
        return np.zeros(0)

    def displaced(self, q: Array, change: Array) -> Array:
        """By a small change that was worked out with Jacobians."""
        return q + change

    def integrate(self, q: Array, travel: Array) -> Array:
        """Where a steady velocity leads. ``travel`` is that times its duration, in its own axes."""
        return q + travel

    def difference(self, start: Array, end: Array) -> Array:
        """The inverse: the travel between two positions."""
        return end - start

    def to_own_axes(self, array: Array, q: Array) -> Array:
        """Turns a joint velocity, or each row of a Jacobian, in place. Returns it."""
        return array

    def to_joint_axes(self, array: Array, q: Array) -> Array:
        """The inverse."""
        return array

    def fill_axes(self, axes: Array, q: Array) -> None:
        """Writes the square matrix of ``steered`` rows that takes a velocity in its own axes to
        that of its joints. The column of a direction in which it cannot move is zero."""

    def carrying_factors(self, factors: Array) -> Array:
        """By how much each joint of the model moves with its column, so that the joints' motions,
        one after the other, carry the links to where ``integrate`` puts them."""
        return factors

    def carry_motions(self, motions: Array, q: Array) -> None:
        """Turns a copy of the model's joint motions into those that go with these factors."""
