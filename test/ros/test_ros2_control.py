"""The node on the real ros2_control, with its mock hardware."""

import xml.etree.ElementTree as ET
from contextlib import contextmanager
from pathlib import Path

import pytest

pytest.importorskip("controller_manager_msgs", reason="ros2_control is not installed")

import nodes
import numpy as np
import robots
import scenarios
import yaml
from ament_index_python import get_packages_with_prefixes
from control_msgs.action import FollowJointTrajectory
from controller_manager_msgs.srv import ConfigureController, LoadController, SwitchController
from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint
from unique_identifier_msgs.msg import UUID

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.conversions import seconds_from
from redundancy_ik.ros.processes import Sandbox

ROBOT = robots.robot("arm7")
SLOW = {"task.tool.max_linear_speed": 0.05, "task.tool.max_angular_speed": 0.1}
FAST = {key: 10.0 * speed for key, speed in SLOW.items()}
RATE = 100
COMMAND_TYPES = ["velocity", "position", "trajectory"]
FORWARD = "forward_command_controller/ForwardCommandController"
# Each is named after the command type that it takes, but for the first and the last.
CONTROLLERS = {
    "broadcaster": ("joint_state_broadcaster/JointStateBroadcaster", {}),
    "velocity": (FORWARD, {"interface_name": "velocity"}),
    "position": (FORWARD, {"interface_name": "position"}),
    "trajectory": (
        "joint_trajectory_controller/JointTrajectoryController",
        {"command_interfaces": ["position"], "state_interfaces": ["position", "velocity"]},
    ),
    "other": (FORWARD, {"interface_name": "position"}),
}
NEEDED = {"controller_manager", *(kind.split("/")[0] for kind, _ in CONTROLLERS.values())}
INSTALLED = get_packages_with_prefixes()
pytestmark = pytest.mark.skipif(
    not INSTALLED.keys() >= NEEDED, reason=f"{sorted(NEEDED - INSTALLED.keys())} are not installed"
)


def description():
    urdf = ET.parse(robots.URDFS["arm7"]).getroot()
    system = ET.SubElement(urdf, "ros2_control", name="mock", type="system")
    hardware = ET.SubElement(system, "hardware")
    ET.SubElement(hardware, "plugin").text = "mock_components/GenericSystem"
    ET.SubElement(hardware, "param", name="calculate_dynamics").text = "true"
    for name, start in zip(ROBOT.joint_names, robots.ready("arm7"), strict=True):
        joint = ET.SubElement(system, "joint", name=name)
        for interface, value in (("position", start), ("velocity", 0.0)):
            ET.SubElement(joint, "command_interface", name=interface)
            state = ET.SubElement(joint, "state_interface", name=interface)
            ET.SubElement(state, "param", name="initial_value").text = str(value)
    return ET.tostring(urdf, encoding="unicode")


def manager_parameters(file, given):
    # The manager's own limits would hide a jump of ours.
    manager = {"update_rate": RATE, "enforce_command_limits": False, **given}
    sections = {"controller_manager": manager}
    for name, (kind, settings) in CONTROLLERS.items():
        manager[name] = {"type": kind, "params_file": [str(file)]}  # as --param-file does
        if settings:
            sections[name] = {"joints": list(ROBOT.joint_names), **settings}
    return yaml.safe_dump({name: {"ros__parameters": values} for name, values in sections.items()})


class Arm:
    """Attributes: the `client`, the manager's `log()`, the scripted `clock` if there is one, and
    the `time` and `q` of every joint state."""

    clock = None

    def __init__(self, client, log):
        self.client, self.log, self.time, self.q = client, log, [], []
        client.subscribe(JointState, "joint_states", self._hear, 10_000)

    def _hear(self, message):
        self.time.append(seconds_from(message.header.stamp))
        self.q.append([message.position[message.name.index(name)] for name in ROBOT.joint_names])

    def let_pass(self, seconds):
        end = self.time[-1] + seconds
        self.client.wait(lambda: self.time[-1] >= end, "more joint states")

    def wait_until_at(self, q):
        self.client.wait(lambda: np.allclose(self.q[-1], q, atol=1e-6), "the arm to arrive")

    def move_by_other(self, q):
        def has_arrived():  # said again and again, as the first messages of a publisher get lost
            self.client.publish("other/commands", Float64MultiArray(data=q.tolist()))
            return np.allclose(self.q[-1], q, atol=1e-6)

        self.client.wait(has_arrived, "the other controller to move the arm")

    def load(self, *names):
        for name in names:
            assert self.client.call(
                LoadController, "controller_manager/load_controller", name=name
            ).ok
            service = "controller_manager/configure_controller"
            assert self.client.call(ConfigureController, service, name=name).ok

    def switch(self, on=(), off=()):
        assert self.client.call(
            SwitchController,
            "controller_manager/switch_controller",
            activate_controllers=list(on),
            deactivate_controllers=list(off),
            strictness=SwitchController.Request.STRICT,
            timeout=Duration(seconds=30).to_msg(),
        ).ok


class ScriptedClock:
    """Simulated time for the manager and, on a topic of its own, for the node."""

    def __init__(self, client):
        self._client, self._cycles = client, 100
        self._manager = client.node.create_publisher(Clock, "/clock", 10)
        self._node = client.node.create_publisher(Clock, "/node_clock", 10)

    def run_freely(self):
        self._cycles += 1
        self._tell(self._node, self._manager)

    def cycle(self, arm, controller):
        """One cycle in which nobody is late. A process answers a request only between its other
        work, so after two answers it has dealt with what it was sent."""
        self._cycles += 1
        self._tell(self._node)
        self._let_finish("~")
        self._tell(self._manager)
        self._client.wait(lambda: arm.time[-1] > (self._cycles - 0.5) / RATE, "the cycle's state")
        self._let_finish("~")
        self._let_finish(controller)

    def _tell(self, *publishers):
        for publisher in publishers:
            publisher.publish(Clock(clock=Time(nanoseconds=self._cycles * 10**9 // RATE).to_msg()))

    def _let_finish(self, node):
        for _ in range(2):
            self._client.call(GetParameters, f"{node}/get_parameters")


@contextmanager
def running(command_type, manager=(), node=(), scripted=False):
    topic = "joint_trajectory" if command_type == "trajectory" else "commands"
    with Sandbox() as sandbox, Client(timeout=60.0) as client:
        clock = ScriptedClock(client) if scripted else None
        client.check = lambda: (sandbox.check(), clock and clock.run_freely())
        manager, node = ({"use_sim_time": scripted, **dict(given)} for given in (manager, node))
        file = sandbox.folder / "controllers.yaml"
        file.write_text(manager_parameters(file, manager))
        program = Path(INSTALLED["controller_manager"], "lib/controller_manager/ros2_control_node")
        process = sandbox.run([program, "--ros-args", "--params-file", file])
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = client.node.create_publisher(String, "robot_description", latched)
        publisher.publish(String(data=description()))
        arm = Arm(client, process.log)
        arm.load("broadcaster", command_type, "other")
        arm.switch(on=["broadcaster", command_type])
        parameters = nodes.parameters("arm7", {"command_type": command_type, **node})
        remappings = ["-r", f"redundancy_ik/{topic}:={command_type}/{topic}"]
        sandbox.start("node", parameters, [*remappings, "-r", "/clock:=/node_clock"])
        client.wait_until_ready()
        client.wait(lambda: arm.q and client.status["cause"] == "no goal yet", "joint states")
        arm.clock, client.check = clock, sandbox.check
        yield arm


def start_a_slow_move(arm):
    """Returns its goal, once the arm is under way."""
    arm.client.set_parameters(SLOW)
    goal, start = robots.shifted(ROBOT.frame_pose(arm.q[-1], "tool0"), 0.0, 0.3, 0.0), arm.q[-1]
    arm.client.send_pose("tool", goal)
    arm.client.wait(lambda: np.abs(np.subtract(arm.q[-1], start)).max() > 0.02, "motion")
    return goal


@pytest.mark.parametrize("command_type", COMMAND_TYPES)
def test_reaches_a_goal(command_type):
    with running(command_type) as arm:
        scenarios.reaches_a_goal(arm.client, ROBOT, "tool0")


@pytest.mark.parametrize("command_type", COMMAND_TYPES)
def test_the_managers_own_limits_find_nothing_to_correct(command_type):
    """On a scripted clock: a late cycle is a long step, whoever sends the commands."""
    share = 1.0 if command_type == "velocity" else 0.99  # the manager allows for no rounding
    node = {"default_velocity_scaling_factor": share, "tasks": ["bend"]}
    node["task.bend"] = {"type": "posture", "gain": 20.0}
    with running(command_type, {"enforce_command_limits": True}, node, scripted=True) as arm:
        for _ in range(105 if command_type == "trajectory" else 5):  # to see the clocks agree
            arm.clock.cycle(arm, command_type)
        first = len(arm.q)
        arm.client.send_joints("bend", {"j1": 1.0, "j4": 9.0})
        while ROBOT.max_position[3] - arm.q[-1][3] > 0.025 or abs(arm.q[-1][0] - 1.0) > 1e-3:
            arm.clock.cycle(arm, command_type)
            assert len(arm.q) < first + 5 * RATE
        speed = RATE * np.abs(np.diff(arm.q[first:], axis=0)) / ROBOT.max_velocity
        print(f"{len(speed)} cycles, at up to {speed.max():.4f} of the speed limit")
        assert speed.max() == pytest.approx(share, abs=1e-3)
        acceleration = RATE**2 * np.abs(np.diff(arm.q[first:], 2, axis=0)).max()
        assert acceleration == pytest.approx(15.0, abs=0.01)
        assert "Creating JointSaturationLimiter" in arm.log()
        assert [line for line in arm.log().splitlines() if "[ERROR]" in line] == []


@pytest.mark.parametrize("moved", [0.0, 0.3], ids=["left alone", "moved by another"])
@pytest.mark.parametrize("command_type", COMMAND_TYPES)
def test_a_deactivated_controller_is_a_stall_and_its_return_no_jump(command_type, moved):
    with running(command_type) as arm:
        goal = start_a_slow_move(arm)
        arm.switch(off=[command_type])
        arm.let_pass(3.0)
        arm.client.wait(lambda: arm.client.status["state"] == "stalled", "the stall")
        if moved:
            arm.switch(on=["other"])
            elsewhere = np.add(arm.q[-1], [-moved, 0, 0, 0, 0, 0, 0])
            arm.move_by_other(elsewhere)
            arm.switch(off=["other"])
            arm.let_pass(0.5)
        returned = len(arm.q) - 1
        arm.switch(on=[command_type])
        arm.let_pass(1.0)
        assert arm.client.status["state"] == "stalled"
        arm.client.call(SetBool, "~/enable", data=True)
        arm.let_pass(0.5)
        step = np.abs(np.diff(arm.q[returned:], axis=0)).max()
        print(f"largest step after the return: {1e3 * step:.1f} mrad")
        assert step < 0.02  # what the speed limit allows in one cycle
        arm.client.set_parameters(FAST)
        scenarios.wait_until_at(arm.client, ROBOT, "tool0", goal)


@pytest.mark.parametrize("state", ["waiting", "paused"])
def test_another_clients_trajectory_is_left_alone(state):
    with running("trajectory") as arm:
        client, ours = arm.client, []
        client.subscribe(JointTrajectory, "trajectory/joint_trajectory", ours.append, 1000)
        if state == "paused":
            start_a_slow_move(arm)
            client.call(SetBool, "~/enable", data=False)
        client.wait(lambda: client.status["state"] == state, f"the state {state}")
        arm.let_pass(1.0)
        ours.clear()

        elsewhere = np.add(arm.q[-1], 0.2)
        point = JointTrajectoryPoint(
            positions=elsewhere.tolist(), time_from_start=Duration(seconds=1).to_msg()
        )
        trajectory = JointTrajectory(joint_names=ROBOT.joint_names, points=[point])
        # By the action's own two services, as our client spins no action client.
        action, services = "trajectory/follow_joint_trajectory/_action", FollowJointTrajectory.Impl
        goal_id, goal = (
            UUID(uuid=list(range(16))),
            FollowJointTrajectory.Goal(trajectory=trajectory),
        )
        sent = client.call(
            services.SendGoalService, f"{action}/send_goal", goal_id=goal_id, goal=goal
        )
        assert sent.accepted
        answer = client.call(services.GetResultService, f"{action}/get_result", goal_id=goal_id)
        assert answer.result.error_code == FollowJointTrajectory.Result.SUCCESSFUL

        arm.wait_until_at(elsewhere)
        arm.let_pass(1.0)
        np.testing.assert_allclose(arm.q[-1], elsewhere, atol=1e-6)
        assert ours == []
        assert client.status["state"] == state
