"""The page's handles, solver menu and live errors, kept in step with a running node."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pinocchio as pin
import viser
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from redundancy_ik.base import registry
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.offsets import placement_of
from redundancy_ik.model.robot import Robot
from redundancy_ik.references.stream import GAP
from redundancy_ik.report.output import error_text
from redundancy_ik.ros.base_messages import base_pose
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.settings.classes import solver_types, task_class
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.look_at import LookAtTask
from redundancy_ik.tasks.pointing import AXIS, triad
from redundancy_ik.viewer.pointer import Pointer
from redundancy_ik.viewer.scene import Scene, place, pose_of

_FRAME_TIME = 1.0 / 30.0
_SAMPLE_TIME = 1.0 / 30.0  # s between the poses of a drag, at least
_REVIEW_TIME = 1.0  # s between looks at the node's tasks
_SILENCE = 3.0  # s with no status, after which the node counts as gone
_SIGHT = 0.3  # of the robot's size: how far ahead a look_at task's handle rests
_WITH_ERROR = ("tracking", "reconfiguring", "reached", "blocked")
_COLORS = {
    "reached": "#2b8a3e",
    "tracking": "#1c7ed6",
    "reconfiguring": "#e67700",
    "blocked": "#c92a2a",
    "stale": "#c92a2a",
    "stalled": "#c92a2a",
}


@dataclass
class _Handle:
    gizmo: Any
    frame: str  # empty for the centre of mass
    dragged: bool = False
    sent: bool = False  # whether the node is on its way to where the handle is
    sent_at: float = 0.0
    goals: int = 0  # the task's count, once it has taken all that was sent
    offset: pin.SE3 = field(default_factory=pin.SE3.Identity)
    pointer: Pointer = field(default_factory=Pointer)
    is_ahead: bool = False  # whether the last pose that was sent is ahead of the handle


class Panel:
    """viser calls back on its own thread, which only leaves wishes for ``update`` to carry out."""

    def __init__(self, server: viser.ViserServer, client: Client, robot: Robot) -> None:
        self._server, self._client, self._robot = server, client, robot
        self._base: dict[str, float] = {}
        if robot.mobile_base:
            client.subscribe(Odometry, "odom", self._hear_odometry)
            client.wait(lambda: self._base, "odometry")
        client.wait(lambda: set(robot.arm_joint_names) <= client.positions.keys(), "joint states")
        self._scene = Scene(server, robot, client.positions | self._base)
        self._handles: dict[str, _Handle] = {}
        self._wishes: dict[str, Callable[[], None]] = {}  # the newest of each kind
        self._notice, self._refusals = "", client.status["refusals"]
        self._next_frame = self._next_review = 0.0

        solver = client.status["solver"]
        names = {solver, *solver_types(), *registry.installed("redundancy_ik.solvers")}
        self._menu: Any = server.gui.add_dropdown("Solver", sorted(names), initial_value=solver)
        self._menu.on_update(self._choose)
        self._readout = server.gui.add_html("")
        server.gui.add_button("Hold", hint="Drop all goals and stay").on_click(self._hold)
        client.timeout, client.check = _SILENCE, self._draw  # so it goes on while the client waits

    def update(self) -> None:
        """Call it in a loop. It waits for the node's messages."""
        client = self._client
        client.spin()
        if not self._is_live():  # a wish must not wait for a node that comes back later
            self._wishes.clear()
            return
        is_dragging = any(handle.dragged for handle in self._handles.values())
        if time.monotonic() > self._next_review and not is_dragging:  # it would hold up a stream
            with suppress(RedundancyIKError):  # a slow node is asked again next time
                self._follow_tasks()
            self._next_review = time.monotonic() + _REVIEW_TIME
        for name, handle in self._handles.items():
            if handle.is_ahead and handle.sent and not handle.pointer.is_moving(time.monotonic()):
                self._wishes.setdefault(name, partial(self._send, name, handle))
        for key in list(self._wishes):
            if (
                key in self._handles
                and time.monotonic() < self._handles[key].sent_at + _SAMPLE_TIME
            ):
                continue
            try:
                if wish := self._wishes.pop(key, None):
                    wish()
                    self._notice = ""
            except RedundancyIKError as error:
                self._notice = str(error).partition(" (status: ")[0]
        self._note_refusals()
        solver = client.status["solver"]
        if "~solver" not in self._wishes and solver != self._menu.value:
            self._menu.options = sorted({*self._menu.options, solver})
            self._menu.value = solver
        for name, handle in self._handles.items():
            is_known = client.heard > handle.sent_at + GAP  # an earlier status may lack the pose
            if handle.sent and is_known and not (handle.dragged or name in self._wishes):
                task = client.tasks.get(name, {})
                on_its_way = task.get("state") in ("tracking", "reconfiguring", "blocked")
                handle.sent = on_its_way and int(task["goals"]) <= handle.goals

    def _note_refusals(self) -> None:
        """A streamed pose is not waited for, so its refusal is seen only in a later status."""
        status = self._client.status
        if status["refusals"] != self._refusals:
            self._refusals, reason = status["refusals"], status["last_refusal"]
            for name, handle in self._handles.items():
                if handle.sent and reason.startswith(f"~/{name}/pose:"):
                    handle.sent, self._notice = False, f"the node refused {reason}"

    def _is_live(self) -> bool:
        return time.monotonic() - self._client.heard < _SILENCE

    def _hear_odometry(self, message: Any) -> None:
        with suppress(RedundancyIKError):  # the node refuses it too, and says why
            self._base = dict(
                zip(self._robot.base.joints, base_pose(self._robot, message), strict=True)
            )

    def _follow_tasks(self) -> None:
        values, wanted = self._client.parameters("task."), {}
        for name, task in self._client.tasks.items():
            kind = task_class(task["type"])
            if issubclass(kind, CartesianTask) and task["state"] != "disabled":
                frame = "" if kind.type == "com" else values.get(f"task.{name}.frame")
                if frame is not None:
                    wanted[name] = frame, not kind.uses_position, not kind.uses_rotation
        for name, handle in list(self._handles.items()):
            gizmo = handle.gizmo
            if wanted.get(name) != (handle.frame, gizmo.disable_axes, gizmo.disable_rotations):
                self._handles.pop(name).gizmo.remove()
                self._wishes.pop(name, None)
        for name in wanted.keys() - self._handles.keys():
            frame, no_position, no_rotation = wanted[name]
            gizmo = self._server.scene.add_transform_controls(
                f"/handles/{name}",
                scale=0.18 * self._scene.size,
                line_width=3.5,
                disable_axes=no_position,
                disable_sliders=no_position,
                disable_rotations=no_rotation,
                depth_test=False,
                visible=False,
            )
            self._handles[name] = handle = _Handle(gizmo, frame)
            place(gizmo, self._pose(handle))
            gizmo.on_update(partial(self._drag, name, handle))
            gizmo.visible = True
        for name, handle in self._handles.items():
            handle.offset = placement_of(values.get(f"task.{name}.offset") or [], "offset")
            handle.pointer.prediction = values.get(f"task.{name}.prediction", 0.0)
            kind = task_class(self._client.tasks.get(name, {}).get("type", ""))
            if issubclass(kind, LookAtTask):  # its target is ahead of the frame
                sight = triad(*values.get(f"task.{name}.axis", AXIS.default))[:, 2]
                handle.offset = handle.offset * pin.SE3(
                    np.eye(3), _SIGHT * self._scene.size * sight
                )

    async def _drag(self, name: str, handle: _Handle, event: Any) -> None:
        if event.phase == "update":
            handle.pointer.move(time.monotonic(), pose_of(handle.gizmo))
            self._wishes[name] = partial(self._send, name, handle)
        else:
            handle.pointer.let_go()
        handle.dragged = event.phase != "end"

    async def _choose(self, event: Any) -> None:
        if event.client is not None:
            self._wishes["~solver"] = partial(self._swap, self._menu.value)

    async def _hold(self, _event: Any) -> None:
        for handle in list(self._handles.values()):
            handle.is_ahead = False
        self._wishes.clear()
        self._wishes["~hold"] = self._stay

    def _send(self, name: str, handle: _Handle) -> None:
        if self._client.status["state"] in ("paused", "stale", "stalled"):
            raise RedundancyIKError(
                f"no goal is sent while the node is {self._client.status['state']}"
            )
        client, frame = self._client, self._robot.root_frame
        now = time.monotonic()
        handle.is_ahead, pose = handle.pointer.is_moving(now), handle.pointer.goal(now)
        if handle.sent:
            message = PoseStamped(header=Header(frame_id=frame), pose=pose_message(pose))
            client.publish(f"~/{name}/pose", message)
            handle.goals += 1
        else:  # the first pose is waited for, which shows that the node hears us
            handle.sent = True
            try:
                client.send_pose(name, pose, frame)
            except RedundancyIKError:
                handle.sent = False
                raise
            handle.goals = int(client.tasks.get(name, {}).get("goals", 0))
        handle.sent_at = time.monotonic()

    def _swap(self, solver: str) -> None:
        client = self._client
        client.set_parameters({"solver": solver})
        client.wait(lambda: client.status["solver"] == solver, "the new solver")

    def _stay(self) -> None:
        self._client.hold()
        for handle in self._handles.values():
            handle.sent = False

    def _pose(self, handle: _Handle) -> pin.SE3:
        kinematics = self._scene.kinematics
        if not handle.frame:
            return pin.SE3(np.eye(3), kinematics.center_of_mass()[0])
        pose = kinematics.pose(handle.frame) * handle.offset
        return pin.SE3(np.eye(3), pose.translation) if handle.gizmo.disable_rotations else pose

    def _draw(self) -> None:
        if time.monotonic() < self._next_frame:
            return
        self._next_frame = time.monotonic() + _FRAME_TIME
        self._scene.move(self._client.positions | self._base)
        watched = bool(self._server.get_clients())
        for name, handle in self._handles.items():
            handle.dragged &= watched  # a page may close in the middle of a drag
            if not (handle.dragged or handle.sent or name in self._wishes):
                place(handle.gizmo, self._pose(handle))
        self._readout.content = self._html()

    def _html(self) -> str:
        status, live = self._client.status, self._is_live()
        rows = []
        for name, task in self._client.tasks.items() if live else ():
            state = task["state"]
            error = error_text(task) if state in _WITH_ERROR else ""
            if state == "blocked" and task["has_goal"] != "True":  # it was asked for nothing
                state = "gives way"
            rows.append(
                f'<tr id="task-{escape(name)}"><td><b>{escape(name)}</b></td>'
                f'<td style="color:{_COLORS.get(state, "gray")}">{escape(state)}</td>'
                f'<td style="text-align:right">{escape(error)}</td></tr>'
            )
        causes = [status["cause"], status.get("report", "")] if live else ["the node is silent"]
        notes = (f"<div>{escape(text)}</div>" for text in (*causes, self._notice) if text)
        return (
            '<div style="padding:4px 12px 10px;font-size:13px;font-variant-numeric:tabular-nums">'
            f'<table style="width:100%">{"".join(rows)}</table>{"".join(notes)}</div>'
        )
