"""What a robot's base is to the rest of the code. This class is the base that does not move."""

from redundancy_ik.base.arrays import Array


class FixedBase:
    """A base may have axes of its own, in which its limits hold and in which it is commanded. A
    step is solved in those. Any other joint's own axis is just its position.

    Attributes:
        size: the number of entries of q that are the base's. They come first.
    """

    size = 0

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
        """Writes the size x size matrix that takes a velocity in its own axes to that of its
        joints. The column of a direction in which it cannot move is zero."""

    def carrying_factors(self, factors: Array) -> Array:
        """By how much each joint of the model moves with its column, so that the joints' motions,
        one after the other, carry the links to where ``integrate`` puts them."""
        return factors

    def carry_motions(self, motions: Array, q: Array) -> None:
        """Turns a copy of the model's joint motions into those that go with these factors."""
