"""The obstacle-avoidance task."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem, Rows
from redundancy_ik.constraints.proximity import Proximity, Watch, depth_slot
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.tasks.base import WHOLE, Task, Update

# A row aims this much beyond `distance`. Aimed at the edge itself it would never end, and so
# would pin the link there.
_OVERSHOOT = 0.05


class ObstacleAvoidance(Task):
    """Moves each link that is within ``distance`` of an obstacle away along the normal, at this
    task's priority (Maciejewski and Klein; Baerlocher and Boulic): one row a near pair.

    Unlike ``collision.enabled`` this is no guarantee: higher tasks overrule it, and it starts to
    brake only inside ``distance``.

    Args:
        name: its name in ``tasks``, and in its topics.
        settings: values for its ``parameters``.
    """

    type = "obstacle_avoidance"
    parameters = (
        *Task.parameters,
        Parameter("distance", 0.1, "Nearer pairs get a row, in m.", positive=True, maximum=10.0),
        Parameter("links", [], "The links to keep clear. Default: all that move, and what they "
                  "hold.", "names"),
        Parameter("max_pairs", 12, "The most rows; the nearest pairs get them.", positive=True,
                  maximum=256),
    )  # fmt: skip
    assumed_curvature = 0.0  # its rows come and go

    @property
    def avoids_obstacles(self) -> bool:
        return True

    def set_target(self, target: Any, velocity: ArrayLike | None = None) -> None:
        raise RedundancyIKError(f"task '{self.name}' takes obstacles, not a target")

    def prepare(self, robot: Robot) -> None:
        self._exposed(robot)

    def angular_rows(self, robot: Robot) -> list[bool]:
        return [False] * self.settings["max_pairs"]

    def bind(self, kinematics: Kinematics, rows: Rows, part: slice = WHOLE) -> Update:
        gain, distance = self.settings["gain"], self.settings["distance"]
        near = Problem([], len(kinematics.q), len(rows.error))
        robot, held = kinematics.robot, None if self.settings["links"] else -math.inf
        watch = Watch(bodies_of(robot), {}, self._exposed(robot), distance, held)
        proximity = Proximity(kinematics, depth_slot(near), watch, len(rows.error))

        def update(dt: float) -> None:
            count = proximity.update(dt)
            rows.jacobian[count:] = rows.error[count:] = 0.0
            rows.jacobian[:count] = rows.weights[:count, None] * near.rows[:count]
            rows.error[:count] = near.row_lower[:count] + _OVERSHOOT * distance
            np.multiply(min(gain, 1.0 / dt) * rows.weights, rows.error, out=rows.feedback)
            rows.reference[:] = rows.feedback

        return update

    def _exposed(self, robot: Robot) -> list[int]:
        links = [robot.check_link(link) for link in self.settings["links"]]
        bodies = bodies_of(robot)
        if bare := set(links) - {body.link for body in bodies}:
            raise RedundancyIKError(f"task.{self.name}.links: '{min(bare)}' has no collision shape")
        return [
            i for i, body in enumerate(bodies) if body.moves and body.link in (links or [body.link])
        ]
