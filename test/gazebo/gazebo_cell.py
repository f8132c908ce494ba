"""Runs the node on `redundancy_ik_gazebo`, and records what Gazebo says. Times are simulated."""

from contextlib import contextmanager

import numpy as np
import pinocchio as pin
import pytest
import robots
from geometry_msgs.msg import PoseArray, WrenchStamped
from rclpy.time import Time
from sensor_msgs.msg import JointState

from redundancy_ik.ros.client import Client, trajectory_message
from redundancy_ik.ros.conversions import pose_from, seconds_from, vector_from
from redundancy_ik.ros.processes import Sandbox

MARKS = [pytest.mark.own_network, pytest.mark.usefixtures("gazebo")]
COMMAND_TYPES = ["velocity", "position", "trajectory"]


class Series:
    """The messages of a topic, as `times` and `values`."""

    def __init__(self, client, kind, topic, read):
        self.times, self.values = [], []

        def hear(message):
            self.times.append(seconds_from(message.header.stamp))
            self.values.append(read(message))

        client.subscribe(kind, topic, hear, 10_000)
        client.wait(lambda: self.times, topic)

    def since(self, start, end=np.inf):
        """Pairs of time and value."""
        found = [(t, v) for t, v in zip(self.times, self.values, strict=True) if start <= t <= end]
        assert found
        return found


class Cell:
    """Attributes: the `client`, each program's process in `programs`, the `poses` that Gazebo has
    for `gazebo.poses`, of which the first is the tool, and the joints' `speeds`."""

    def __init__(self, sandbox, client, programs, given):
        self.sandbox, self.client, self.programs, self.given = sandbox, client, programs, given
        self.poses = Series(
            client,
            PoseArray,
            "gazebo/poses",
            lambda message: [pose_from(p.position, p.orientation) for p in message.poses],
        )
        self.speeds = Series(client, JointState, "joint_states", lambda m: np.abs(m.velocity).max())
        if "node" in programs:
            client.wait_until_ready()
        if task := given.get("sim.wrench"):
            self.wrenches = Series(client, WrenchStamped, f"~/{task}/wrench", wrench_of)

    @property
    def now(self):
        return self.poses.times[-1]

    @property
    def tool(self):
        return self.poses.values[-1][0]

    def let_pass(self, seconds):
        end = self.now + seconds
        self.client.wait(lambda: self.now >= end, "Gazebo's clock")

    def until(self, condition, what, seconds=20.0):
        end = self.now + seconds
        self.client.wait(lambda: condition() or self.now > end, what)
        assert condition(), f"no {what} in {seconds} s: {self.client.status} {self.client.tasks}"

    def reach(self, goal, tolerance=1e-3, seconds=20.0):
        self.client.send_pose("tool", goal)
        return self.settle(goal, tolerance, seconds)

    def settle(self, goal, tolerance=1e-3, seconds=20.0):
        """The error in m and rad, half a second after the tool has come within the tolerance."""
        self.until(lambda: max(robots.pose_error(self.tool, goal)) < tolerance, "arrival", seconds)
        self.let_pass(0.5)
        error = robots.pose_error(self.tool, goal)
        assert max(error) < tolerance
        return error

    def send_path(self, path, seconds):
        """`path` gives the pose at a time from the start. Returns when it starts."""
        message = trajectory_message({t: path(t) for t in np.linspace(0.0, seconds, 81)})
        start = round(self.now + 1.0, 3)
        message.header.stamp = Time(seconds=start).to_msg()
        self.client.send("tool", "trajectory", message)
        return start

    def path_errors(self, path, start, seconds):
        """Waits for the path's end. The distances from where the tool should be at each time."""
        self.let_pass(start + seconds - self.now)
        return np.array(
            [
                np.linalg.norm(poses[0].translation - path(time - start).translation)
                for time, poses in self.poses.since(start, start + seconds)
            ]
        )

    def push(self, link, force, torque=(0.0, 0.0, 0.0)):
        """Along the world's axes. Returns once the wrist feels the change."""
        message = WrenchStamped()
        message.header.frame_id, before = link, self.wrenches.values[-1]
        f, t = message.wrench.force, message.wrench.torque
        f.x, f.y, f.z, t.x, t.y, t.z = map(float, (*force, *torque))

        def is_felt():
            self.client.publish("gazebo/push", message)  # the first may come before discovery
            return np.linalg.norm(self.wrenches.values[-1] - before) > 1.0

        self.until(is_felt, "push")

    def forces(self, start, end=np.inf):
        return np.array([np.linalg.norm(w[:3]) for _, w in self.wrenches.since(start, end)])


def wrench_of(message):
    parts = message.wrench.force, message.wrench.torque
    return np.concatenate([vector_from(part, "a wrench") for part in parts])


def parameters(name, changes=None):
    """The robot's ready configuration, with the default timeouts."""
    given = robots.config(name) | {"urdf": robots.URDFS[name], "use_sim_time": True}
    given |= {"gazebo.window": False, "gazebo.real_time_factor": 2.0}
    return given | {"gazebo.poses": [given["task.tool.frame"]]} | (changes or {})


@contextmanager
def simulated(given, programs=("gazebo", "node")):
    with Sandbox() as sandbox, Client(timeout=120.0) as client:
        client.check = sandbox.check
        started = {program: sandbox.start(program, given) for program in programs}
        try:
            yield Cell(sandbox, client, started, given)
        finally:
            for process in sandbox.processes:
                print(process.log()[-3000:])  # shown if the test fails


def eased(share):
    share = np.clip(share, 0.0, 1.0)
    return share**2 * (3.0 - 2.0 * share)


def circle(start, radius, seconds):
    """A level lap, from rest to rest."""

    def path(time):
        angle = 2.0 * np.pi * eased(time / seconds)
        return robots.shifted(start, radius * (1.0 - np.cos(angle)), radius * np.sin(angle), 0.0)

    return path


def line(start, offset, seconds):
    """At a steady speed."""
    return lambda time: robots.shifted(start, *np.multiply(offset, time / seconds))


def turned(pose, *rotation):
    return pin.SE3(pin.exp3(np.array(rotation)) @ pose.rotation, pose.translation)


def solid(name, shape, pose, friction=1.0, mass=None):
    """An SDF model. It is fixed in the world unless it has a mass."""
    geometry = f"<geometry>{shape}</geometry>"
    surface = f"<friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction>"
    moments = "".join(f"<i{axis}>{3e-4 * (mass or 1)}</i{axis}>" for axis in ("xx", "yy", "zz"))
    return f"""
        <model name="{name}"><static>{str(mass is None).lower()}</static><pose>{pose}</pose>
          <link name="link">
            <inertial><mass>{mass or 1}</mass><inertia>{moments}</inertia></inertial>
            <collision name="c">{geometry}<surface>{surface}</surface></collision>
            <visual name="v">{geometry}</visual>
          </link>
        </model>"""


def table(top, friction=1.0):
    size = f"<box><size>0.5 1 {top}</size></box>"
    return solid("table", size, f"0.55 0 {top / 2} 0 0 0", friction)


def world(folder, *models):
    path = folder / "a & b.sdf"
    path.write_text(f'<sdf version="1.9"><world name="cell">{"".join(models)}</world></sdf>')
    return {"gazebo.world": path}
