"""A force-torque sensor that reports what the world does to the tool."""

from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.ros.physics.model import PhysicsModel
from redundancy_ik.ros.physics.sdf import add

TOPIC = "/redundancy_ik/wrist"


class Wrist:
    """The tool is all that the last joint before ``link`` moves, fingers included.

    Attributes:
        link: in whose axes, and about whose origin, the wrench is given.
    """

    def __init__(self, model: PhysicsModel, link: str) -> None:
        tree, self.link = model.whole.tree, link
        if link not in tree.links or tree.links[link].joint == 0:
            raise RedundancyIKError(f"sim.wrench: no joint of the arm moves the frame '{link}'")
        self._joint, self._offset = tree.links[link]
        self._model, self._data = tree.model, tree.model.createData()
        self._velocity = np.zeros(tree.model.nv)
        sensor = Element("sensor", name="redundancy_ik_wrist", type="force_torque")
        add(sensor, always_on="true", update_rate=0, topic=TOPIC)
        add(sensor, "force_torque", frame="child", measure_direction="parent_to_child")
        model.attach(model.names[tree.joints[self._joint - 1].name], sensor)

    def wrench(self, reading: Array, q: Array, velocity: Array, period: float) -> Array:
        """Force, then torque. Of the joint's load, the tool's weight and inertia are taken out.

        Args:
            reading: the mean wrench of the joint on the tool, over the last period.
            q, velocity: of the Pinocchio model, at the end of that period.
            period: in s.
        """
        mean, change = 0.5 * (velocity + self._velocity), velocity - self._velocity
        self._velocity = velocity
        pin.rnea(self._model, self._data, q - 0.5 * period * mean, mean, change / period)
        return self._offset.actInv(self._data.f[self._joint] - pin.Force(reading)).vector
