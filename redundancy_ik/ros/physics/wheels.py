"""The driven wheels of a differential base, as its description shows them."""

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.geometry.shapes import read_shapes
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.launching.placement import lowest_point

_ACROSS = 0.99  # the cosine between an axle and the base's y
_OFF_CENTRE = 0.01  # m


class Wheels:
    """A driven wheel turns about the base's y, is off its centre line, and does not swivel.

    Attributes:
        names: their joints. A robot with no base has none.
        tyres: for each, how far along its axle it is from the joint, and its radius, in m.
        free: the joints of casters and other wheels, which turn by themselves.
        depth: how far the floor is below the root link, in m.
    """

    def __init__(self, robot: Robot) -> None:
        self.names: list[str] = []
        self.tyres: list[tuple[float, float]] = []
        self.free: set[str] = set()
        self.depth, self._ratios = 0.0, np.zeros((0, 2))
        if robot.mobile_base == "differential":
            self._find(robot)
        elif robot.mobile_base:
            raise RedundancyIKError(
                f"Gazebo drives a differential base only, and mobile_base.type is "
                f"{robot.mobile_base}: use redundancy_ik_sim"
            )
        self._inverse = np.linalg.pinv(self._ratios) if self.names else self._ratios.T

    def speeds(self, twist: Array) -> Array:
        """Of the wheels, for the base's forward, leftward and turning velocity."""
        return self._ratios @ twist[::2]

    def twist(self, speeds: Array) -> Array:
        """The reverse, as a base's driver works out its odometry."""
        forward, turning = self._inverse @ speeds
        return np.array([forward, 0.0, turning])

    def _find(self, robot: Robot) -> None:
        description, tree, q = robot.description, robot.tree, np.zeros(len(robot.joint_names))
        gear = description.running_gear - set(robot.joint_names)
        turning = {name for name in gear if description.joints[name].type == "continuous"}
        shapes, ratios, sides = read_shapes(description, "collision"), [], set()
        for index, joint in enumerate(tree.joints, 1):
            if joint.name not in turning:
                continue
            pose = robot.frame_pose(q, joint.child)
            across, (_, side, height) = (pose.rotation @ joint.axis)[1], pose.translation
            swivels = any(tree.joints[i - 1].name in turning for i in tree.support(joint.parent))
            if swivels or abs(across) < _ACROSS or abs(side) < _OFF_CENTRE:
                continue
            own = [shape for shape in shapes if tree.links[shape.link].joint == index]
            lows = [lowest_point(shape, robot.frame_pose(q, shape.link)) for shape in own]
            if (radius := height - min(lows, default=height)) <= 0.0:
                raise RedundancyIKError(f"the wheel '{joint.child}' needs a <collision> to roll on")
            tyre = own[int(np.argmin(lows))]
            centre = robot.frame_pose(q, tyre.link, joint.child).act(tyre.origin.translation)
            side += across * (along := float(centre @ joint.axis))
            self.names.append(joint.name)
            self.tyres.append((along, float(radius)))
            self.depth = float(radius - height)
            ratios.append(np.sign(across) * np.array([1.0, -side]) / radius)
            sides.add(side > 0.0)
        if len(sides) < 2:
            raise RedundancyIKError(
                f"Gazebo drives a base on its wheels, and '{robot.name}' lacks one on each side: a "
                f"continuous joint about the y of '{description.carried}' that is not in `joints`"
            )
        self.free, self._ratios = turning - set(self.names), np.array(ratios)
