"""gazebo.launch.py on current Gazebo with gz_ros2_control, judged by Gazebo's joint states."""

import signal

import numpy as np
import pytest
import robots
import scenarios
from harmonic_launch import launched, others, what_is_missing
from sensor_msgs.msg import JointState

from redundancy_ik import Robot

MISSING = what_is_missing()
pytestmark = [pytest.mark.skipif(MISSING is not None, reason=str(MISSING)), pytest.mark.own_network]

COMMANDS = "/velocity_controller/commands"
ARM = robots.URDFS["arm7"].read_text()


class States:
    """The times, positions and velocities of all joint states from now on."""

    def __init__(self, client, robot):
        self._client, self._names = client, robot.joint_names
        self.time, self.q, self.velocity = [], [], []
        client.subscribe(JointState, "joint_states", self._hear, 10_000)
        client.wait(lambda: self.time, "joint states")

    def _hear(self, message):
        order = [message.name.index(name) for name in self._names]
        self.time.append(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)
        self.q.append(np.array(message.position)[order])
        self.velocity.append(np.array(message.velocity)[order])

    def let_pass(self, seconds):
        end = self.time[-1] + seconds
        self._client.wait(lambda: self.time[-1] >= end, "Gazebo's clock")


def reach(client, robot, states, point, frame="tool0", task="tool"):
    """Returns the distance left, in m, half a simulated second after coming within 1 mm."""

    def distance():
        return np.linalg.norm(robot.frame_pose(states.q[-1], frame).translation - point)

    client.send_point(task, point)
    end = states.time[-1] + 10.0
    client.wait(lambda: distance() < 1e-3 or states.time[-1] > end, "the frame to arrive")
    states.let_pass(0.5)
    assert distance() < 1e-3, client.status
    return distance()


def test_arm7_slows_down_again_from_its_speed_limit(report):
    robot = robots.robot("arm7")
    with launched() as launch:
        scenarios.starts_at_rest(launch.client, robot, COMMANDS)
        states = States(launch.client, robot)
        points = [[0.77, 0.0, 0.37], [0.27, 0.0, 0.47]]
        errors = [reach(launch.client, robot, states, point) for point in points]
        # At the default speed the elbow only just gets to its limit, and not in every run.
        launch.client.set_parameters({"task.tool.max_linear_speed": 1.0})
        errors += [reach(launch.client, robot, states, point) for point in points]
    speed = np.abs(states.velocity).max()
    room = min((robot.max_position - states.q).min(), (states.q - robot.min_position).min())
    report(
        f"arm7, two points: at most {1e3 * max(errors):.3f} mm off, at up to {speed:.3f} rad/s, "
        f"{room:.3f} rad from a stop"
    )
    assert speed > 0.995 * robot.max_velocity.max()
    assert room > 0.01


@pytest.mark.parametrize("name", robots.OURS)
def test_our_robots_stand_still_and_reach_with_no_further_argument(name, report):
    config = robots.config(name)
    robot = Robot.from_urdf(robots.URDFS[name], root_frame=config.get("root_frame"))
    task = "hand" if name == "figure49" else "tool"
    frame = config[f"task.{task}.frame"]
    with launched(robot=name) as launch:
        scenarios.starts_at_rest(launch.client, robot, COMMANDS)
        states = States(launch.client, robot)
        states.let_pass(0.5)
        drift = np.abs(states.q - robots.ready(name)).max()
        offset = [-0.1, 0.1, 0.0 if name == "planar3" else -0.1]
        goal = robot.frame_pose(robots.ready(name), frame).translation + offset
        error = reach(launch.client, robot, states, goal, frame, task)
    report(f"{name}: {1e3 * drift:.3f} mrad from its start, then {1e3 * error:.3f} mm off its goal")
    assert drift < 1e-3


def test_the_panda_starts_inside_its_margins_and_reaches(report):
    robot, frame = Robot.from_urdf(robots.URDFS["panda"]), "panda_hand_tcp"
    with launched(urdf=robots.URDFS["panda"], frame=frame) as launch:
        scenarios.starts_at_rest(launch.client, robot, COMMANDS)
        states = States(launch.client, robot)
        states.let_pass(0.5)
        room = np.minimum(robot.max_position - states.q, states.q - robot.min_position).min(axis=0)
        turned = states.q[-1] + np.array([0.4, 0.2, 0.0, 0.0, 0.0, 0.2, 0.0, 0.0])
        goal = robot.frame_pose(turned, frame).translation
        error = reach(launch.client, robot, states, goal, frame)
        lines = launch.process.log().splitlines()
    complaints = [line for line in lines if "limit" in line.lower() and "[INFO]" not in line]
    report(
        f"Panda: joint 4 starts {room[3]:.3f} rad from its limit, {len(complaints)} warnings of "
        f"limits, {1e3 * error:.3f} mm off its goal"
    )
    assert np.all(room > np.minimum(0.02, 0.05 * (robot.max_position - robot.min_position)))
    assert complaints == []


def test_a_model_that_gazebo_rejects_ends_the_launch_with_the_cause(tmp_path):
    urdf = tmp_path / "arm.urdf"
    before, link, after = ARM.partition('<link name="link3">')
    urdf.write_text(before + link + after.replace('ixx="', 'ixx="9', 1))  # ixx > iyy + izz
    with launched(urdf=urdf, frame="tool0") as launch:
        cause = launch.cause()
    assert "Gazebo rejected the robot" in cause
    assert "link3 has invalid inertia" in cause


def test_a_world_that_is_not_there_ends_the_launch_with_the_cause():
    with launched(world="my absent world.sdf") as launch:
        cause = launch.cause()
    assert "Gazebo's server ended" in cause
    assert "Unable to find" in cause


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("height", "1m", "height must be a number"),
        ("headless", "maybe", "headless must be true or false"),
        ("frame", "tol0", "Did you mean 'tool0'"),
    ],
)
def test_a_wrong_argument_is_refused_before_anything_starts(name, value, message):
    with launched(**{name: value}) as launch:
        assert message in launch.cause()
        assert "process started" not in launch.process.log()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
@pytest.mark.parametrize("moment", ["starting", "running"])
def test_a_signal_to_the_launch_alone_leaves_nothing_running(moment, name):
    with launched() as launch:
        launch.client.wait(lambda: "Requesting list of world" in launch.process.log(), "the start")
        if moment == "running":
            launch.client.wait_until_ready()
        assert any("gz sim" in command for command in others().values())
        launch.process.send_signal(getattr(signal, name))
        assert (launch.exit_code() == 0) == (name == "SIGINT")


def test_killing_the_demo_launch_leaves_nothing_running():
    with launched("demo.launch.py") as launch:
        launch.client.wait_until_ready()
        launch.process.kill()
        assert launch.exit_code() == -signal.SIGKILL
