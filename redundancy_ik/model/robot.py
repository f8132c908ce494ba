"""The robot that users hold."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pinocchio as pin
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKWarning
from redundancy_ik.model.description import Description
from redundancy_ik.model.forward import ForwardKinematics
from redundancy_ik.model.mechanism import Mechanism
from redundancy_ik.model.mjcf.compiler import compiled
from redundancy_ik.model.mounting import Mounted
from redundancy_ik.model.source import Source, read_source


class Robot(Mechanism):
    """A description, the joints to command, and the link taken as fixed.

    Arrays have one number a joint, in ``joint_names`` order, in radians or metres.

    Args:
        description: another robot's. To read a file, use ``from_urdf`` or ``from_mjcf``.
        joints, root_frame: as for ``from_urdf``.

    Attributes:
        joint_names: the commanded joints.
        arm_joint_names: the same, without those of a mobile base.
        mobile_base: its type, or None.
        link_names: every link; each is a frame.
        root_frame: the fixed link.
        min_position, max_position: infinite for continuous joints. Soft limits count, and so do
            the limits of joints that mimic these.
        max_velocity: 0 where the description gives none.
    """

    @classmethod
    def from_urdf(
        cls,
        urdf: str | os.PathLike[str],
        joints: Sequence[str] | None = None,
        *,
        root_frame: str | None = None,
        xacro_arguments: Mapping[str, str] | None = None,
        mobile_base: str | None = None,
    ) -> "Robot":
        """Reads a description.

        Args:
            urdf: the path of a URDF or ``.xacro`` file, or URDF text.
            joints: those to command, in command order. By default all movable joints that mimic
                no other, in file order; on a mobile base, without the wheels.
            root_frame: the link taken as fixed, by default the URDF's root. With a mobile base, the
                name of the odometry frame, by default ``odom``.
            xacro_arguments: for a ``.xacro`` file, by name.
            mobile_base: ``"differential"`` or ``"omnidirectional"`` puts the URDF's root on such a
                base. ``joint_names`` then begins with ``base_x``, ``base_y`` and ``base_yaw``.
                With ``"floating"`` it begins with ``base_x``, ``base_y``, ``base_z``, and the
                rotation vector ``base_rx``, ``base_ry``, ``base_rz``.

        Returns:
            The robot.
        """
        return cls._from_source(read_source(urdf, xacro_arguments), joints, root_frame, mobile_base)

    @classmethod
    def from_mjcf(
        cls,
        path: str | os.PathLike[str],
        joints: Sequence[str] | None = None,
        *,
        root_frame: str | None = None,
        mobile_base: str | None = None,
    ) -> "Robot":
        """Reads a MuJoCo model, which needs the package ``mujoco``. Bodies and sites are frames.

        Args:
            path: of an MJCF file.
            joints, root_frame: as for ``from_urdf``.
            mobile_base: as for ``from_urdf``. By default it is ``"floating"`` if the robot has a
                free joint; ``"none"`` holds that body fixed.

        Returns:
            The robot.
        """
        model = compiled(path)
        from redundancy_ik.model.mjcf.translation import translated  # it imports MuJoCo

        source = translated(model, Path(path).expanduser())
        if source.is_free and mobile_base is None:
            mobile_base = "floating"
        return cls._from_source(source, joints, root_frame, mobile_base)

    @classmethod
    def _from_source(
        cls,
        source: Source,
        joints: Sequence[str] | None,
        root_frame: str | None,
        mobile_base: str | None,
    ) -> "Robot":
        if mobile_base in (None, "none"):
            robot = cls(Description(source), joints, root_frame)
        else:
            robot = cls(Mounted(source, str(mobile_base), root_frame), joints)
        for message in robot.description.warnings:
            warnings.warn(message, RedundancyIKWarning, stacklevel=3)
        return robot

    def integrate(self, q: ArrayLike, velocity: ArrayLike, dt: float) -> Array:
        """Where a velocity leads. Only on a fixed base is that ``q + velocity * dt``.

        Args:
            q: the joint positions, in ``joint_names`` order, in rad or m.
            velocity: as ``Controller.step`` returns it. A floating base's is its linear and its
                angular velocity, both in ``root_frame``. A wheeled base drives on an arc.
            dt: for how long, in s.

        Returns:
            The joint positions, as a new array.
        """
        shape = (len(self.joint_names),)
        q, velocity = checked(q, shape, "q"), checked(velocity, shape, "velocity")
        return self.base.integrate(q, self.base.to_own_axes(velocity * checked(dt, (), "dt"), q))

    def frame_pose(self, q: ArrayLike, frame: str, base: str | None = None) -> pin.SE3:
        """The pose of ``frame`` in ``base`` (by default, in ``root_frame``).

        Args:
            q: the joint positions, in ``joint_names`` order, in rad or m.
            frame: a link.
            base: a link, or None for ``root_frame``.

        Returns:
            Its translation is in m.
        """
        with self._at(q) as kinematics:
            return kinematics.pose(frame, base)

    def frame_jacobian(self, q: ArrayLike, frame: str, base: str | None = None) -> Array:
        """How a link moves with the joints.

        Args:
            q: the joint positions, in ``joint_names`` order, in rad or m.
            frame: a link.
            base: a link, or None for ``root_frame``.

        Returns:
            6 x n: the velocity of the frame's origin in m/s, then its angular velocity in rad/s, in
            ``base``, for a unit velocity of each joint.
        """
        with self._at(q) as kinematics:
            return kinematics.jacobian(frame, base)

    def center_of_mass(self, q: ArrayLike, base: str | None = None) -> Array:
        """The centre of mass of all links, the fixed ones too, in ``base``.

        Args:
            q: the joint positions, in ``joint_names`` order, in rad or m.
            base: a link, or None for ``root_frame``.

        Returns:
            The point, in m.
        """
        with self._at(q) as kinematics:
            return kinematics.center_of_mass(base)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.description, self.joint_names, self.root_frame)

    @contextmanager
    def _at(self, q: ArrayLike) -> Iterator[ForwardKinematics]:
        """Work space that no other thread is using."""
        idle: list[ForwardKinematics] = vars(self).setdefault("_idle", [])
        try:
            kinematics = idle.pop()
        except IndexError:
            kinematics = ForwardKinematics(self)
        try:
            kinematics.update(q)
            yield kinematics
        finally:
            idle.append(kinematics)
