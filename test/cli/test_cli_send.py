"""`send`, against the node and the simulator in processes of their own."""

import signal
import time
from contextlib import contextmanager

import numpy as np
import pinocchio as pin
import pytest
import robots
from command_line import COMMAND, cli
from scenarios import positions, wait_until_at
from std_srvs.srv import SetBool

from redundancy_ik import Robot, load_parameters
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

ARM = robots.robot("arm7")
PATIENT = ["--connect-timeout", "90"]
QUICK = {"gain": 15.0, "max_linear_speed": 0.5}


@contextmanager
def running(parameters=None, ros_args=(), namespace="/"):
    with Sandbox() as sandbox, Client(f"{namespace}/redundancy_ik", 90.0) as client:
        for program in ("sim", "node"):
            sandbox.start(program, parameters, [*ros_args, "-r", f"__ns:={namespace}"])
        client.wait(lambda: sandbox.check() or client.status, "the node")
        client.wait_until_ready()
        yield sandbox, client


def send(line):
    time.sleep(0.25)  # for speed alone: DDS takes 3 s to find a client right after the last left
    return cli("send", *line.split(), *PATIENT)


def pose(client, robot=ARM, frame="tool0"):
    client.positions.clear()
    return robot.frame_pose(positions(client, robot), frame)


@pytest.mark.parametrize(
    ("name", "tasks", "namespace", "option"),
    [
        ("ur5", ["tool"], "/a", "--node /a/redundancy_ik"),
        ("kinova", ["tool"], "/b", "--ros-args -r __ns:=/b --"),
        ("baxter", ["left", "right"], "/", ""),
    ],
)
def test_init_then_the_node_then_send(name, tasks, namespace, option, tmp_path):
    urdf, config = robots.URDFS[name], tmp_path / "made.yaml"
    assert cli("init", urdf, "-o", config).code == 0
    robot, given = Robot.from_urdf(urdf), load_parameters(config)
    ros_args = ["-p", f"urdf:={urdf}", "--params-file", str(config)]
    with running(None, ros_args, namespace) as (_, client):
        for task in tasks:
            frame = given[f"task.{task}.frame"]
            goal = pose(client, robot, frame)
            goal.translation += [0.0, 0.04, -0.06]
            result = send(f"{task} --offset 0 0.04 -6e-2 {option}")
            assert (result.code, result.out[:7]) == (0, "reached"), result
            wait_until_at(client, robot, frame, goal, 1.5e-3)


class TestOneNode:
    @pytest.fixture(scope="class")
    @staticmethod
    def node():
        extra = {"urdf": robots.URDFS["arm7"], "tasks": ["tool", "aim", "pose", "rest"]}
        extra["task.aim"] = {"type": "axis", "frame": "tool0", "gain": 15.0, "enabled": False}
        extra["task.pose"] = {"type": "posture", "gain": 15.0, "enabled": False}
        extra["task.rest.gain"] = 0.0  # or it would pull against the posture
        with running(robots.config("arm7") | extra) as both:
            yield both

    @pytest.fixture
    def client(self, node):
        """With the robot at its ready posture."""
        client = node[1]
        client.timeout = 30.0
        client.set_parameters({"task.tool": {"enabled": False}, "task.pose.enabled": True})
        client.send_joints("pose", dict(zip(ARM.joint_names, robots.ready("arm7"), strict=True)))
        client.wait(lambda: client.tasks["pose"]["state"] == "reached", "the ready posture")
        client.hold()
        client.set_parameters({"task.tool": {"enabled": True, **QUICK}, "task.pose.enabled": False})
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the tool to hold")
        return client

    def test_absolute_goals(self, client):
        goal = pin.SE3(pin.rpy.rpyToMatrix(*np.radians([180, 10, 170])), np.array([0.5, 0.1, 0.4]))
        assert send("tool --position 0.5 0.1 0.4 --rpy 180 10 170 --degrees").code == 0
        wait_until_at(client, ARM, "tool0", goal, 3e-3)
        assert send("tool --quaternion 0 2 0 0").code == 0
        goal.rotation = np.diag([-1.0, 1.0, -1.0])
        wait_until_at(client, ARM, "tool0", goal, 3e-3)

    def test_goals_from_here(self, client):
        goal = pose(client) * pin.SE3(pin.rpy.rpyToMatrix(0, 0, 0.2), np.array([0.02, 0, 0.05]))
        assert send("tool --offset 0.02 0 0.05 --turn 0 0 0.2 --local").code == 0
        wait_until_at(client, ARM, "tool0", goal, 3e-3)
        goal = goal * pin.SE3(np.eye(3), np.array([0.0, 0.03, 0.0]))
        goal.rotation = pin.rpy.rpyToMatrix(0.1, 0, 0) @ goal.rotation
        assert send("tool --position 0 0.03 0 --frame tool0").code == 0
        assert send("tool --turn 0.1 0 0").code == 0
        wait_until_at(client, ARM, "tool0", goal, 5e-3)

    def test_paths(self, client, tmp_path):
        goal, file = pose(client), tmp_path / "path.csv"
        x, y, z = 1e3 * goal.translation
        file.write_text(f"x_mm;y_mm;z_mm;note\n{x};{y + 30};{z};a\n{x};{y + 30};{z - 30};b\n")
        result = send(f"tool --path {file}")
        assert (result.code, "100% of the path" in result.out) == (0, True), result
        assert "ignored: 'note'" in result.err
        goal.translation += [0.0, 0.03, -0.03]
        wait_until_at(client, ARM, "tool0", goal, 3e-3)

        file.write_text("t,x,y,z,roll,pitch,yaw\n0,0,0,0,0,0,0\n1.2,0,0,0.01,0,0,0\n")
        result = send(f"tool --path {file} --frame tool0")
        assert float(result.out.split()[2]) > 0.6, result  # s: as lines, it would take a moment
        wait_until_at(client, ARM, "tool0", goal * pin.SE3(np.eye(3), 0.01 * np.eye(3)[2]), 4e-3)

        file.write_text("timestamp,x,y,z\n0,0,0,0\n1,0,0,1\n")
        result = cli("send", "tool", "--path", file)
        assert (result.code, "lacks time" in result.err) == (1, True)
        assert cli("send", "tool", "--path", file, "--offset", 0, 0, 1).code == 2

    def test_directions_and_joints(self, client):
        client.set_parameters({"task.tool.enabled": False, "task.aim.enabled": True})
        assert send("aim --direction 3 0 -4").code == 0
        client.wait(lambda: np.allclose(pose(client).rotation[:, 2], [0.6, 0, -0.8], atol=2e-3), "")
        client.set_parameters({"task.aim.enabled": False, "task.pose.enabled": True})
        assert send("pose --joints j1=0.2 j3=-0.1").code == 0
        client.wait(lambda: np.allclose(positions(client, ARM)[[0, 2]], [0.2, -0.1], atol=2e-3), "")

    def test_blocked_names_the_cause(self, client):
        client.set_parameters({"joint_limits.j1.max_position": 0.1})
        client.set_parameters({"task.tool.enabled": False, "task.pose.enabled": True})
        result = send("pose --joints j1=0.5")
        client.set_parameters({"joint_limits.j1.max_position": 2.9})
        assert result.code == 3
        assert result.err.startswith("blocked: joint 'j1' is at its upper limit")

    def test_refusals_move_nothing(self, client):
        before = pose(client)
        for line, cause in [
            ("tol --offset 0 0 0.1", "Did you mean 'tool'"),
            ("tool --position 0 0 1 --frame mars", "unknown frame_id 'mars'"),
            ("tool --joints j1=1", "takes no --joints"),
            ("rest --offset 0 0 0.1", "takes no goal"),
            ("aim --direction 1 0 0", "disabled"),
        ]:
            result = send(line)
            assert result.code == 4
            assert cause in result.err
        client.call(SetBool, "~/enable", data=False)
        client.wait(lambda: client.status["state"] == "paused", "the pause")
        result = send("tool --offset 0 0 0.1")
        client.call(SetBool, "~/enable", data=True)
        assert result.code == 4
        assert max(robots.pose_error(pose(client), before)) < 2e-3

    def test_a_time_out_stops_the_robot_and_no_wait_does_not(self, client):
        client.set_parameters({"task.tool.max_linear_speed": 0.002})
        before = pose(client).translation
        result = send("tool --offset 0 0 -0.25 --timeout 0.3")
        assert (result.code, result.err[:9]) == (5, "timed out")
        assert send("tool --offset 0 0.1 0 --no-wait") == (0, "accepted\n", "")
        client.wait(lambda: float(client.tasks["tool"]["error"]) > 0.05, "the second goal")
        assert send("tool --offset 0 0 -0.25 --timeout 0.3").code == 5
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the stop", 20.0)
        assert np.linalg.norm(pose(client).translation - before) < 0.1

    @pytest.mark.parametrize("event", ["interrupt", "hold", "another goal"])
    def test_on_the_way(self, node, client, event):
        client.set_parameters({"task.tool.max_linear_speed": 0.002})
        before = pose(client)
        process = node[0].run([*COMMAND, "send", "tool", "--offset", "0", "0", "-0.25", *PATIENT])
        client.wait(lambda: float(client.tasks["tool"]["error"]) > 0.1, "the goal")
        if event == "interrupt":
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.log()) == (130, "redundancy_ik send: interrupted\n")
        else:
            while process.poll() is None:
                client.hold() if event == "hold" else client.send_pose("tool", before)
            assert (process.returncode, process.log()[:8]) == (6, "replaced")
        client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the stop", 20.0)

    def test_a_wrong_node_name(self, client):
        result = cli("send", "tool", "--offset", 0, 0, 1, "--node", "/a", "--connect-timeout", 0.5)
        assert result.code == 1
        assert "no status from the node /a" in result.err
