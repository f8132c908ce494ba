"""A robot at one configuration."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike

from redundancy_ik import kernel
from redundancy_ik.base.arrays import LARGEST, Array, checked
from redundancy_ik.base.errors import RedundancyIKError, listed, unknown
from redundancy_ik.model.data import dynamics_data, kinematics_data
from redundancy_ik.model.mechanism import Mechanism


class ForwardKinematics:
    """Poses, Jacobians and dynamics at the ``q`` of the last ``update``.

    Jacobians have one column a commanded joint, to which its mimic joints add. A ``base`` of
    None is the robot's root frame.
    """

    def __init__(self, robot: Mechanism) -> None:
        self.robot = robot
        self._tree = tree = robot.tree
        self._model, self._data = tree.model, kinematics_data(tree.model)
        # The kernel reads Pinocchio's results in place, through views that must stay live.
        self._placements = [self._data.oMi[i] for i in range(tree.model.njoints)]
        self.motions: Array = self._data.J.T.reshape(-1, 6)
        if self.motions.flags.owndata or not np.shares_memory(self.motions, self._data.J):
            raise RedundancyIKError("this build of Pinocchio does not share its arrays with NumPy")

        n = len(robot.joint_names)
        names = robot.joint_names + robot.uncommanded_names
        self._place = {name: i for i, name in enumerate(names)}
        joints = [robot.description.joints[name] for name in names]
        self.positions: Array = np.array([min(max(0.0, j.lower), j.upper) for j in joints])
        self.q = self.positions[:n]
        self._sources = [self._place[joint.leader] for joint in tree.joints]
        self._factors = np.array([joint.multiplier for joint in tree.joints], dtype=float)
        self._offsets = np.array([joint.offset for joint in tree.joints], dtype=float)
        self._model_q = np.zeros(len(tree.joints))
        compute = partial(pin.computeJointJacobians, self._model, self._data, self._model_q)
        mapping = self._sources, self._factors, self._offsets, self._model_q, n, LARGEST
        # Internal: as `update`, but False for anything other than a valid float64 array.
        self.try_update = kernel.JointMap(
            self.positions, *mapping, compute, robot.base.floats
        ).update
        self._selections: dict[tuple[str, str], Array] = {}
        self.update(self.q)

    def update(self, q: ArrayLike) -> None:
        """Moves to other joint positions.

        Args:
            q: the joint positions, in ``joint_names`` order, in rad or m.
        """
        if not self.try_update(q):
            what = f"q (for the joints {listed(self.robot.joint_names)})"
            self.try_update(checked(q, self.q.shape, what))

    def set_uncommanded(self, positions: Mapping[str, float]) -> None:
        """Measured positions of joints that are not commanded. They count from the next update.

        Args:
            positions: by joint name, in rad or m.
        """
        for name in positions:
            if self._place.get(name, -1) < len(self.q):
                raise unknown("uncommanded joint", name, self.robot.uncommanded_names)
        values = checked(list(positions.values()), (len(positions),), "joint positions")
        self.positions[[self._place[name] for name in positions]] = values

    def pose(self, frame: str, base: str | None = None) -> pin.SE3:
        """The pose of ``frame`` in ``base``.

        Args:
            frame: a link.
            base: a link, or None for ``root_frame``.

        Returns:
            Its translation is in m.
        """
        joint, offset = self._tree.links[self.robot.check_link(frame)]
        pose = self._placements[joint] * offset
        return self.pose(base).actInv(pose) if base and base != self.robot.root_frame else pose

    def joint_pose(self, joint: int) -> pin.SE3:
        """Internal. The pose of a joint of the Pinocchio model, in the root frame."""
        return self._placements[joint].copy()

    def jacobian(
        self, frame: str, base: str | None = None, point: ArrayLike | None = None
    ) -> Array:
        """How a link moves with the joints.

        Args:
            frame: the link.
            base: the link that it moves relative to, and whose axes the rows are in.
            point: in ``frame``, in m. By default its origin.

        Returns:
            6 x n: the point's velocity in m/s, then the angular velocity in rad/s, for a unit
            velocity of each joint.
        """
        jacobian, pose = self.motions.T @ self._selection(frame, base), self.pose(frame)
        place = pose.translation if point is None else pose.act(np.asarray(point, dtype=float))
        jacobian[:3] -= pin.skew(place) @ jacobian[3:]
        if base and base != self.robot.root_frame:
            jacobian = (self.pose(base).rotation.T @ jacobian.reshape(2, 3, -1)).reshape(6, -1)
        return jacobian

    def center_of_mass(self, base: str | None = None) -> tuple[Array, Array]:
        """The centre of mass of all links.

        Args:
            base: a link, or None for ``root_frame``.

        Returns:
            The point in m, and its 3 x n Jacobian.
        """
        model, data = self._model, self._masses
        jacobian = pin.jacobianCenterOfMass(model, data, self._model_q, False).reshape(3, -1)
        moving, fixed = data.mass[0], model.inertias[0]  # Pinocchio leaves the fixed links out
        if not moving > 0.0:
            raise RedundancyIKError(f"robot '{self.robot.name}' has no <inertial> masses that move")
        share = moving / (moving + fixed.mass)
        center = share * data.com[0] + (1.0 - share) * fixed.lever
        jacobian = share * jacobian @ self.coupling
        if not base or base == self.robot.root_frame:
            return center, jacobian
        carried = self.motions.T @ self._selection(base, None)
        jacobian -= carried[:3] - pin.skew(center) @ carried[3:]
        pose = self.pose(base)
        return pose.actInv(center), pose.rotation.T @ jacobian

    def mass_matrix(self) -> Array:
        """The joint-space inertia.

        Returns:
            n x n, in kg m² or kg.
        """
        upper = np.triu(np.atleast_2d(pin.crba(self._model, self._dynamics, self._model_q)))
        return self.coupling.T @ (upper + np.triu(upper, 1).T) @ self.coupling

    def bias_torque(self, velocity: Array) -> Array:
        """Coriolis and gravity torques, with gravity along -z of the root frame.

        Args:
            velocity: of each joint, in rad/s or m/s.

        Returns:
            One a joint, in N m or N.
        """
        torque = pin.nonLinearEffects(
            self._model, self._dynamics, self._model_q, self.coupling @ velocity
        )
        return self.coupling.T @ torque

    @cached_property
    def coupling(self) -> Array:
        """The model's joint velocities for each unit velocity of a commanded joint."""
        return np.equal.outer(self._sources, np.arange(len(self.q))) * self._factors[:, None]

    def chain(self, frame: str, base: str | None, tool: pin.SE3 | None = None) -> Any:
        """Internal. For the kernel: both links, and the ``terms`` between them with their order
        from the base to the frame."""
        base = base or self.robot.root_frame
        joints, columns, factors = self.terms(frame, base)
        own = set(self._tree.support(self.robot.check_link(frame)))
        depths = [joint + 1 if joint + 1 in own else -joint - 1 for joint in joints]
        order = sorted(range(len(joints)), key=depths.__getitem__)
        links = self._link_views(self.robot.check_link(frame), tool), self._link_views(base, None)
        return *links, base != self.robot.root_frame, self.motions, joints, columns, factors, order

    def tree_views(self) -> tuple[Array, Array, list[int], list[int], Array]:
        """Internal. For the kernel: every joint's live placement and motion, its parent, and the
        column and factor by which it is commanded.
        """
        rotations = [placement.rotation for placement in self._placements]
        start = rotations[0].ctypes.data
        if self._placements[0].translation.ctypes.data != start + 72 or any(
            rotation.ctypes.data != start + 96 * i for i, rotation in enumerate(rotations)
        ):
            raise RedundancyIKError("this build of Pinocchio lays its placements out differently")
        placements = as_strided(rotations[0].T, (len(rotations), 12), (96, 8), writeable=False)
        commanded = np.array(self._sources) < len(self.q)
        columns = np.where(commanded, self._sources, 0).tolist()
        parents = list(self._model.parents)[1:]
        return placements, self.motions, parents, columns, self._factors * commanded

    def terms(self, frame: str, base: str | None = None) -> tuple[list[int], list[int], Array]:
        """Internal. The Jacobian of ``frame`` in ``base`` as ``column += factor *
        motions[joint]``.

        Returns the joints, columns and factors, sorted by column.
        """
        own, other = (
            set(self._tree.support(self.robot.check_link(link)))
            for link in (frame, base or self.robot.root_frame)
        )
        joints = [joint - 1 for joint in own ^ other if self._sources[joint - 1] < len(self.q)]
        joints.sort(key=self._sources.__getitem__)
        factors = [self._factors[joint] * (1.0 if joint + 1 in own else -1.0) for joint in joints]
        return joints, [self._sources[joint] for joint in joints], np.array(factors, dtype=float)

    def _link_views(self, link: str, tool: pin.SE3 | None) -> tuple[Array, Array, Array]:
        """Its joint's live transposed rotation and origin, and the tool's offset from that."""
        joint, offset = self._tree.links[link]
        placement, offset = (
            self._placements[joint],
            (offset if tool is None else offset * tool).homogeneous,
        )
        return placement.rotation.T, placement.translation, np.ascontiguousarray(offset)

    @cached_property
    def _dynamics(self) -> Any:
        return dynamics_data(self._model)

    @cached_property
    def _masses(self) -> Any:
        return kinematics_data(self._model)

    def _selection(self, frame: str, base: str | None) -> Array:
        key = frame, base or ""
        if key not in self._selections:
            joints, columns, factors = self.terms(frame, base)
            self._selections[key] = np.zeros((len(self.motions), len(self.q)))
            self._selections[key][joints, columns] = factors
        return self._selections[key]
