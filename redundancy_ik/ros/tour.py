"""What the demo does to the 7-joint arm, through the node's topics and services."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseStamped

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.robot import Robot
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.goal_client import GoalClient
from redundancy_ik.ros.recording import Recording

FRAMES = {"tool": "tool0", "elbow": "link4"}
PARAMETERS = {
    "tasks": ["tool", "elbow", "rest"],
    "task": {
        "tool": {"type": "pose", "frame": FRAMES["tool"]},
        "elbow": {"type": "position", "frame": FRAMES["elbow"], "enabled": False},
        "rest": {"type": "joint_centering", "gain": 0.5},
    },
    "sim": {"initial_positions": [0.9, 0.2, 0.0, 1.5, 0.0, 0.8, 0.0]},
}

_TOOL_GOAL = pin.SE3(np.diag([-1.0, 1.0, -1.0]), np.array([0.52, 0.0, 0.2]))  # pointing down
_SWING = -0.6  # rad, of the elbow about the line from shoulder to wrist
_OUT_OF_REACH = np.array([0.05, 0.3, 0.05])  # added to the elbow's goal
_RADIUS, _LAP_TIME = 0.09, 5.0
STREAM_RATE = 30.0  # Hz
_PAUSE = 0.4  # s between steps


class Step(NamedTuple):
    """A step that has run. ``goals`` has the points of each task's goal: one, or a path.
    ``trailing`` has, for each streamed pose, the tool's distance from it when it was sent."""

    title: str
    story: str
    solver: str
    start: float
    end: float
    goals: dict[str, Array]
    elbow_state: str
    trailing: list[float]


def _on_circle(share: float) -> pin.SE3:
    """The tool's pose after that share of a lap's time. A lap goes from rest to rest."""
    angle = 2.0 * np.pi * share**2 * (3.0 - 2.0 * share)
    shift = _RADIUS * np.array([1.0 - np.cos(angle), np.sin(angle), 0.0])
    return pin.SE3(_TOOL_GOAL.rotation, _TOOL_GOAL.translation + shift)


class Tour:
    """Each step ends on what the node's status says."""

    def __init__(self, client: GoalClient, robot: Robot) -> None:
        self._client, self._link, self._robot = client, client.connection, robot
        self._goals: dict[str, Array] = {}
        self._trailing: list[float] = []
        self.recording = Recording(self._link, list(FRAMES))
        self.plan: list[tuple[str, Callable[[], None], str]] = [
            ("Reach", self._reach, "The tool gets a pose on a topic."),
            ("Spare joint", self._swing, "The elbow gets a goal that the spare joint can meet."),
            ("Conflict", self._conflict, "The elbow's goal moves out of reach. The tool stays."),
            ("Circle", self._circle, "The tool draws a circle. The elbow takes what is left."),
            ("Swap solver", self._swap, "The same circle under dls: the elbow drags the tool."),
            ("Swap back", self._swap_back, "Under strict priorities again, the tool returns."),
            ("Stream", self._stream, "The same circle as single poses, like a VR controller's."),
        ]

    def run(self) -> Iterator[Step]:
        for title, act, story in self.plan:
            start, self._trailing = self.recording.time, []
            act()
            self._let_pass(_PAUSE)
            solver, state = self._link.status["solver"], self._link.tasks["elbow"]["state"]
            end, goals = self.recording.time, dict(self._goals)
            yield Step(title, story, solver, start, end, goals, state, self._trailing)

    def _reach(self) -> None:
        self._goals["tool"] = _TOOL_GOAL.translation[None]
        self._move("tool", _TOOL_GOAL, "reached")

    def _swing(self) -> None:
        shoulder, elbow, wrist = map(self._position, ("link2", "link4", "link6"))
        line = (wrist - shoulder) / np.linalg.norm(wrist - shoulder)
        self._client.set_parameters({"task.elbow.enabled": True})
        self._move_elbow(shoulder + pin.exp3(_SWING * line) @ (elbow - shoulder), "reached")

    def _conflict(self) -> None:
        self._move_elbow(self._goals["elbow"][0] + _OUT_OF_REACH, "blocked")

    def _circle(self) -> None:
        poses = {_LAP_TIME * share: _on_circle(share) for share in np.linspace(0.0, 1.0, 61)}
        self._goals["tool"] = np.array([pose.translation for pose in poses.values()])
        self._link.send_trajectory("tool", poses)
        self._let_pass(_LAP_TIME)
        self._until("tool", "reached", "blocked")
        self._until("elbow", "blocked")

    def _swap(self) -> None:
        self._use("dls")
        self._circle()

    def _swap_back(self) -> None:
        self._goals["tool"] = _TOOL_GOAL.translation[None]
        self._use("task_priority")
        self._until("tool", "reached")
        self._until("elbow", "blocked")

    def _stream(self) -> None:
        self._client.set_parameters({"task.tool.prediction": 0.8})  # as for a hand-held device
        start, share, points = self.recording.time, 0.0, []
        while share < 1.0:
            self._let_pass(1.0 / STREAM_RATE - (self.recording.time - start) % (1.0 / STREAM_RATE))
            share = min((self.recording.time - start) / _LAP_TIME, 1.0)
            pose = _on_circle(share)
            self._link.publish("~/tool/pose", PoseStamped(pose=pose_message(pose)))
            points.append(pose.translation.copy())
            self._trailing.append(math.dist(points[-1], self._position(FRAMES["tool"])))
        self._goals["tool"] = np.array(points)
        self._let_pass(_PAUSE)
        self._until("tool", "reached")
        self._until("elbow", "blocked")

    def _position(self, link: str) -> Array:
        q = [self._link.positions[name] for name in self._robot.joint_names]
        return self._robot.frame_pose(q, link).translation.copy()

    def _move_elbow(self, point: Array, expected: str) -> None:
        self._goals["elbow"] = point[None]
        self._move("elbow", point, expected)

    def _move(self, task: str, target: Array | pin.SE3, expected: str) -> None:
        result = self._client.move(task, target, timeout=self._link.timeout)
        if result.state != expected:
            why = ": ".join(filter(None, (result.state, result.cause)))
            raise RedundancyIKError(f"the goal of '{task}' should end as {expected}, not {why}")

    def _use(self, solver: str) -> None:
        self._client.set_parameters({"solver": solver})
        self._link.wait(lambda: self._link.status["solver"] == solver, f"the solver {solver}")

    def _until(self, task: str, *states: str) -> None:
        what = f"the task '{task}' to be {' or '.join(states)}"
        self._link.wait(lambda: self._link.tasks[task]["state"] in states, what)

    def _let_pass(self, seconds: float) -> None:
        end = self.recording.time + seconds
        self._link.wait(lambda: self.recording.time > end, "joint states")
