"""Writes a compiled model as URDF, in which each joint has MuJoCo's name and position."""

import math
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.model.mjcf import geoms
from redundancy_ik.model.mjcf.compiler import Model, name_of, placement
from redundancy_ik.model.mjcf.couplings import Couplings
from redundancy_ik.model.source import EXCLUDE, Source

_FREE, _BALL, _SLIDE = (
    int(getattr(mujoco.mjtJoint, f"mjJNT_{kind}")) for kind in ("FREE", "BALL", "SLIDE")
)


def translated(model: Model, path: Path) -> Source:
    try:
        writer = _Writer(model)
    except RedundancyIKError as error:
        raise RedundancyIKError(f"{path}: {error}") from None
    return Source(
        ElementTree.tostring(writer.robot, encoding="unicode"),
        f"{path} (as URDF)",
        path.absolute().parent,
        warnings=tuple(f"{what}: {listed(names)}" for what, names in writer.lost.items() if names),
        is_free=writer.bodies[0] != 0,
    )


def _robot_bodies(model: Model) -> list[int]:
    """Parents first. The first is the world, or else the robot's body that has a free joint."""
    roots, is_free = model.body_rootid[model.jnt_bodyid], model.jnt_type == _FREE
    free, jointed = set(roots[is_free]), set(roots[~is_free])
    if not jointed:
        raise RedundancyIKError("it has no hinge or slide joint")
    if carried := [root for root in sorted(jointed) if model.body_mocapid[root] >= 0]:
        name = name_of(model, "body", carried[0])
        raise RedundancyIKError(f"the mocap body '{name}' carries joints: fix it, or set it free")
    if not free & jointed:
        loose = free | set(np.flatnonzero(model.body_mocapid >= 0))
        return [body for body in range(model.nbody) if model.body_rootid[body] not in loose]
    if len(jointed) > 1:
        names = listed(name_of(model, "body", root) for root in sorted(jointed))
        raise RedundancyIKError(
            f"a robot with a free joint must be the only mechanism, and there are {names}. Give "
            "the robot's own file"
        )
    return [body for body in range(model.nbody) if model.body_rootid[body] in jointed]


def _add(parent: ElementTree.Element, tag: str, **values: object) -> ElementTree.Element:
    def text(value: object) -> str:
        if isinstance(value, str):
            return value
        return " ".join(map(repr, np.array(value, dtype=float).ravel().tolist()))

    return ElementTree.SubElement(parent, tag, {key: text(value) for key, value in values.items()})


def _add_origin(parent: ElementTree.Element, pose: pin.SE3) -> None:
    _add(parent, "origin", xyz=pose.translation, rpy=pin.rpy.matrixToRpy(pose.rotation))


def _claim(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


class _Writer:
    """Attributes:
    robot: the URDF's root element.
    lost: the names of what is not carried over, by what becomes of it.
    """

    def __init__(self, model: Model) -> None:
        self._model, self.bodies = model, _robot_bodies(model)
        self.robot = ElementTree.Element("robot", name=model.names.partition(b"\0")[0].decode())
        self._link_names: set[str] = set()
        self._joint_names: set[str] = set()
        self._links = self._named("body", model.nbody, self._link_names)
        self._joints = self._named("joint", model.njnt, self._joint_names)
        self._couplings = Couplings(model, self.bodies)
        self._shapeless: list[str] = []
        renamed = self._add_sites()
        for body in self.bodies:
            self._add_link(body)
        for body in self.bodies[1:]:
            self._add_joints(body)
        excluded, masked = geoms.unchecked_pairs(model, self.bodies)
        for a, b in excluded:
            _add(self.robot, EXCLUDE, link1=self._links[a], link2=self._links[b])
        others = [b for b in range(1, model.nbody) if b not in self.bodies]
        scenery = [int(g) for g in np.flatnonzero(model.geom_bodyid == 0) if self.bodies[0] != 0]
        self.lost = {
            "closed loops and equalities other than linear ones of joints are not kept, so their "
            "joints move independently": self._couplings.lost,
            "tendons neither couple nor limit their joints": [
                name_of(model, "tendon", i) for i in range(model.ntendon)
            ],
            "what is not attached to the robot is left out, and is no obstacle": [
                *(self._links[body] for body in others if model.body_parentid[body] == 0),
                *(name_of(model, "geom", g) for g in scenery if geoms.collides(model, g)),
            ],
            "planes, height fields and flexes are left out, and are no obstacles": [
                *self._shapeless,
                *(f"flex{index}" for index in range(model.nflex)),
            ],
            "contype and conaffinity exclude no pairs, so these are still checked": [
                f"{self._links[a]} and {self._links[b]}" for a, b in masked
            ],
            "sites that have a body's name are renamed": renamed,
        }

    def _named(self, kind: str, count: int, taken: set[str]) -> dict[int, str]:
        """A name from the file is never given to a part that has none."""
        order = sorted(range(count), key=lambda index: not getattr(self._model, kind)(index).name)
        return {index: _claim(name_of(self._model, kind, index), taken) for index in order}

    def _add_sites(self) -> list[str]:
        """Returns the names that it had to make up."""
        model, renamed = self._model, []
        sites = [model.site(i) for i in range(model.nsite) if model.site_bodyid[i] in self.bodies]
        sites = sorted((s for s in sites if s.name), key=lambda s: s.name in self._link_names)
        for site in sites:
            suffix = "_site" * (site.name in self._link_names)
            name = _claim(site.name + suffix, self._link_names)
            renamed += [name] * bool(suffix)
            _add(self.robot, "link", name=name)
            self._fix(name, self._links[site.bodyid[0]], placement(site.pos, site.quat))
        return renamed

    def _add_link(self, body: int) -> None:
        model = self._model
        link = _add(self.robot, "link", name=self._links[body])
        if body:
            inertial = _add(link, "inertial")
            _add_origin(inertial, placement(model.body_ipos[body], model.body_iquat[body]))
            _add(inertial, "mass", value=model.body_mass[body])
            xx, yy, zz = model.body_inertia[body]
            _add(inertial, "inertia", ixx=xx, iyy=yy, izz=zz, ixy=0, ixz=0, iyz=0)
        for geom in map(int, np.flatnonzero(model.geom_bodyid == body)):
            if geoms.collides(model, geom) and self._add_shape(link, "collision", geom) is None:
                self._shapeless.append(name_of(model, "geom", geom))
            rgba = geoms.color(model, geom)
            if rgba is not None and (visual := self._add_shape(link, "visual", geom)) is not None:
                _add(_add(visual, "material", name=f"geom{geom}"), "color", rgba=rgba)

    def _add_shape(
        self, link: ElementTree.Element, tag: str, geom: int
    ) -> ElementTree.Element | None:
        if (form := geoms.form(self._model, geom, tag == "collision")) is None:
            return None
        shape = _add(link, tag)
        _add_origin(shape, placement(self._model.geom_pos[geom], self._model.geom_quat[geom]))
        _add(_add(shape, "geometry"), form[0], **form[1])
        return shape

    def _add_joints(self, body: int) -> None:
        """A body may have several joints, each about a point of its own, and is drawn at their
        ``ref``. URDF's are at the child's origin, so links with no mass come in between."""
        model, name = self._model, self._links[body]
        parent = self._links[model.body_parentid[body]]
        origin = placement(model.body_pos[body], model.body_quat[body])
        joints = np.flatnonzero(model.jnt_bodyid == body).tolist()
        for joint in joints:
            if model.jnt_type[joint] == _BALL:
                raise RedundancyIKError(
                    f"'{self._joints[joint]}' is a ball joint, which has no single position to "
                    "command. Write it as three hinges"
                )
            axis, ref = model.jnt_axis[joint], model.qpos0[model.jnt_qposadr[joint]]
            if model.jnt_type[joint] == _SLIDE:
                anchor, to_zero = np.zeros(3), pin.SE3(np.eye(3), -ref * axis)
            else:
                anchor = model.jnt_pos[joint]
                to_zero = pin.SE3(pin.exp3(-ref * axis), anchor)
            child = name
            if joint != joints[-1] or anchor.any():
                child = _claim(f"{name}_{self._joints[joint]}", self._link_names)
                _add(self.robot, "link", name=child)
            self._add_motion(
                self._join(self._joints[joint], parent, child, origin * to_zero), joint
            )
            parent, origin = child, pin.SE3(np.eye(3), -anchor)
        if parent != name:
            self._fix(name, parent, origin)

    def _add_motion(self, element: ElementTree.Element, joint: int) -> None:
        model, locks = self._model, self._couplings.locks
        lower, upper = model.jnt_range[joint] if model.jnt_limited[joint] else (-math.inf, math.inf)
        if joint in locks:
            lower = upper = locks[joint]
        turning = "revolute" if math.isfinite(lower) else "continuous"
        kind = "prismatic" if model.jnt_type[joint] == _SLIDE else turning
        element.set("type", kind)
        _add(element, "axis", xyz=model.jnt_axis[joint])
        if kind != "continuous":
            _add(element, "limit", lower=lower, upper=upper, velocity=0, effort=0)
        if mimic := self._couplings.mimics.get(joint):
            leader = self._joints[mimic.leader]
            _add(element, "mimic", joint=leader, multiplier=mimic.multiplier, offset=mimic.offset)

    def _fix(self, child: str, parent: str, origin: pin.SE3) -> None:
        self._join(_claim(f"{child}_fixed", self._joint_names), parent, child, origin)

    def _join(self, name: str, parent: str, child: str, origin: pin.SE3) -> ElementTree.Element:
        element = _add(self.robot, "joint", name=name, type="fixed")
        _add(element, "parent", link=parent)
        _add(element, "child", link=child)
        _add_origin(element, origin)
        return element
