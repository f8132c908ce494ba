"""The node's memory while its goals, obstacles and parameters keep changing."""

import itertools
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pinocchio as pin
from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3
from matplotlib.figure import Figure
from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from std_srvs.srv import SetBool, Trigger
from tqdm import tqdm
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.speed import robots, usage
from benchmarks.speed.messages import trajectory_message
from benchmarks.speed.report import Report, number
from redundancy_ik import RedundancyIKError, Robot, load_parameters
from redundancy_ik.base.arrays import Array
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import pose_message
from redundancy_ik.ros.processes import Sandbox

_PAUSE = 0.1  # s between changes
_WARM_UP = 0.3  # of the run: caches and the allocator's pools fill
_FLAT = 0.1  # MB a minute
_SOLVERS = ("nakamura", "task_priority", "dls", "chiaverini", "task_priority", "choi")
_WRONG: tuple[dict[str, Any], ...] = (
    {"solver": "no_such"},
    {"task.tool.gain": -1.0},
    {"task.tool.frame": "no_such"},
)


class Churn:
    """Makes one change after another. Task and obstacle names are never used twice, so that
    anything kept by name shows."""

    def __init__(self, client: Client, robot: Robot) -> None:
        self._client, self._robot = client, robot
        self._random = np.random.default_rng(0)
        self._serial = itertools.count()
        self._solvers, self._wrong = itertools.cycle(_SOLVERS), itertools.cycle(_WRONG)
        self._extra = ""
        self._changes = itertools.cycle(
            [
                ("pose goals", self._pose),
                ("obstacle arrays", self._obstacles),
                ("task lists", self._tasks),
                ("trajectories", self._trajectory),
                ("wrong goals", self._wrong_goal),
                ("solver changes", lambda: self._set({"solver": next(self._solvers)})),
                ("posture goals", self._posture),
                ("obstacle arrays", self._obstacles),
                ("twists", self._twist),
                ("gain and margin changes", self._tune),
                ("wrong parameters", self._wrong_parameter),
                ("pauses and holds", self._pause),
            ]
        )
        self.counts: Counter[str] = Counter()

    def change(self) -> None:
        name, change = next(self._changes)
        change()
        self.counts[name] += 1

    def _near(self, spread: float = 0.6) -> Array:
        return robots.PANDA_READY + self._random.uniform(-spread, spread, 7)

    def _goal(self, spread: float = 0.6) -> pin.SE3:
        return self._robot.frame_pose(self._near(spread), robots.PANDA_TOOL)

    def _set(self, changes: Mapping[str, Any]) -> None:
        self._client.set_parameters(changes)

    def _pose(self) -> None:
        self._client.publish("~/tool/pose", PoseStamped(pose=pose_message(self._goal())))

    def _trajectory(self) -> None:
        start, end = self._goal(0.3), self._goal(0.3)
        shares = np.linspace(0.0, 1.0, self._random.integers(2, 100))
        poses = [pin.SE3.Interpolate(start, end, share) for share in shares]
        self._client.publish("~/tool/trajectory", trajectory_message(poses, 3.0))

    def _twist(self) -> None:
        message = TwistStamped()
        message.twist.linear.z = self._random.uniform(-0.1, 0.1)
        self._client.publish("~/tool/twist", message)

    def _posture(self) -> None:
        self._client.publish("~/rest/joints", JointState(position=self._near().tolist()))

    def _obstacles(self) -> None:
        markers = []
        for kind in (Marker.SPHERE, Marker.CUBE, Marker.CYLINDER):
            place = pin.SE3(np.eye(3), self._random.uniform([0.3, -0.6, 0.0], [0.8, 0.6, 0.8]))
            marker = Marker(id=next(self._serial), type=kind, pose=pose_message(place))
            marker.scale = Vector3(x=0.08, y=0.08, z=0.08)
            marker.lifetime = Duration(seconds=2.0).to_msg()
            markers.append(marker)
        if self._random.random() < 0.1:
            markers.insert(0, Marker(action=Marker.DELETEALL))
        self._client.publish("~/obstacles", MarkerArray(markers=markers))

    def _tasks(self) -> None:
        changes: dict[str, Any] = {}
        if self._extra:
            changes["task"] = {self._extra: dict.fromkeys(("type", "frame", "axes"))}
            changes["tasks"], self._extra = ["tool", "rest"], ""
        else:
            self._extra = f"elbow{next(self._serial)}"
            changes["task"] = {
                self._extra: {"type": "position", "frame": "panda_link4", "axes": "z"}
            }
            changes["tasks"] = ["tool", self._extra, "rest"]
        self._set(changes)

    def _tune(self) -> None:
        gain, margin = self._random.uniform([2.0, 0.01], [8.0, 0.03]).tolist()
        self._set({"task.tool.gain": gain, "collision.margin": margin})

    def _wrong_goal(self) -> None:
        header = Header(frame_id=f"no_such_frame{next(self._serial)}")
        self._client.publish("~/tool/pose", PoseStamped(header=header))

    def _wrong_parameter(self) -> None:
        wrong = next(self._wrong)
        try:
            self._set(wrong)
        except RedundancyIKError:
            return
        raise RedundancyIKError(f"the node accepted {wrong}")

    def _pause(self) -> None:
        self._client.call(SetBool, "~/enable", data=False)
        self._client.call(Trigger, "~/hold")
        self._client.call(SetBool, "~/enable", data=True)


def run(report: Report) -> None:
    urdf, seconds = robots.example(robots.PANDA), 60.0 * report.minutes
    parameters = load_parameters(resource("config/panda.yaml"))
    parameters |= {"urdf": urdf, "collision.enabled": True, "task.rest.type": "posture"}
    samples = []
    with Sandbox() as sandbox, Client() as client:
        client.check = sandbox.check
        sandbox.start("sim", parameters)
        pid = sandbox.start("node", parameters).pid
        client.subscribe(MarkerArray, "~/markers", lambda _: None, 1)  # as a viewer would
        client.wait_until_ready()
        churn = Churn(client, Robot.from_urdf(urdf, robots.PANDA_JOINTS))
        started, cpu = time.monotonic(), usage.cpu_seconds(pid)
        with tqdm(total=round(seconds), desc="soak", unit="s", leave=False) as bar:
            while (elapsed := time.monotonic() - started) < seconds:
                churn.change()
                resume = time.monotonic() + _PAUSE
                while time.monotonic() < resume:
                    client.spin()
                samples.append((elapsed / 60.0, usage.megabytes(pid), *usage.handles(pid)))
                bar.set_postfix_str(f"{samples[-1][1]:.1f} MB", refresh=False)
                bar.update(int(elapsed) - bar.n)
        cpu = (usage.cpu_seconds(pid) - cpu) / elapsed
        peak = usage.megabytes(pid, peak=True)
        goals, refusals = client.tasks["tool"]["goals"], client.status["refusals"]

    made = ", ".join(f"{count:,} {name}" for name, count in churn.counts.items())
    report.text(
        "# The node under churn",
        f"The Panda with collision avoidance, on the simulator at 200 Hz, for {report.minutes:g} "
        f"minutes: {made}. Task and obstacle names are never used twice. The node counted "
        f"{goals} goals for its tool and {refusals} refusals, and used {cpu:.0%} of a core.",
    )
    _summarise(report, np.array(samples))
    report.at_most("peak resident memory", peak, 200.0, " MB")


def _summarise(report: Report, samples: Array) -> None:
    minutes, memory = samples.T[:2]
    parts = np.array_split(samples, 10)
    report.table(
        ("until minute", "median resident memory (MB)", "median threads", "median open files"),
        [
            (f"{part[-1, 0]:.1f}", f"{median[1]:.2f}", int(median[2]), int(median[3]))
            for part in parts
            for median in [np.median(part, axis=0)]
        ],
    )
    warm = minutes >= _WARM_UP * report.minutes
    line = np.polyfit(minutes[warm], memory[warm], 1)
    figure = Figure((7.0, 3.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(minutes, memory, label="resident memory")
    label = f"fit: {number(line[0])} MB a minute"
    axes.plot(minutes[warm], np.polyval(line, minutes[warm]), "--", label=label)
    axes.set(xlabel="minutes", ylabel="MB", title="The node under churn")
    axes.legend(loc="lower right")
    axes.grid(alpha=0.3)
    report.plot(figure, "Resident memory over time")
    what = f"slope of memory after the first {_WARM_UP:.0%} of the run"
    report.at_most(what, line[0], _FLAT, " MB a minute")
