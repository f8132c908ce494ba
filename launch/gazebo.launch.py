"""The controller on a robot in Gazebo, through gz_ros2_control."""

from pathlib import Path
from tempfile import TemporaryDirectory

from ament_index_python import get_packages_with_prefixes
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit, OnProcessIO, OnShutdown
from launch.events.process import ProcessExited, ProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.launching.failures import ErrorLog
from redundancy_ik.ros.launching.gazebo import Simulation, check_installation, search_paths
from redundancy_ik.ros.launching.gazebo_model import BROADCASTER, CONTROLLER
from redundancy_ik.ros.launching.setup import OWN_ROBOTS
from redundancy_ik.ros.launching.tether import tethered

ARGUMENTS = {
    "urdf": ("", "A URDF or .xacro file. It needs masses; the ros2_control tags are added."),
    "xacro_args": ("", "Arguments of the xacro file, as NAME:=VALUE pairs."),
    "config": ("", "A parameter file."),
    "frame": ("", "In place of config: the link to move, as the pose task 'tool'."),
    "solver": ("", "Replaces the solver of config."),
    "headless": ("false", "Run Gazebo's server without its window."),
    "world": ("empty.sdf", "The Gazebo world."),
    "height": ("auto", "How far above the ground the root link is fixed, in m."),
}


class Supervisor:
    """Ends the launch when a process fails. It raises, as only that sets the exit code.

    Most steps start on an event, when a ``GroupAction`` around this launch has long ended. So each
    runs in a copy of the configurations and the environment that were in force at the start.
    """

    def __init__(self, context: LaunchContext) -> None:
        self._arguments = dict(context.launch_configurations)
        self._arguments.pop("ros_namespace", None)  # Gazebo's controller manager is in the root
        self._environment = dict(context.environment)
        self._errors = ErrorLog()
        self._starting = True

    def service(self, name: str, process: ExecuteProcess, signal: str = "TERM") -> Action:
        """Runs a process that the launch cannot do without."""

        def on_exit(event: ProcessExited, context: LaunchContext) -> Action | None:
            if event.returncode != 0 or self._starting:
                return self._fail(context, f"{name} ended with exit code {event.returncode}")
            return Shutdown(reason=f"{name} ended")

        return self._run(process, OnProcessExit(target_action=process, on_exit=on_exit), signal)

    def step(self, what: str, process: ExecuteProcess, then: Action) -> Action:
        """Runs a process to its end, and ``then`` if it has succeeded."""

        def on_exit(event: ProcessExited, context: LaunchContext) -> Action | None:
            if event.returncode != 0 or context.is_shutdown:
                return self._fail(context, f"{what} failed")
            return then

        return self._run(process, OnProcessExit(target_action=process, on_exit=on_exit), "TERM")

    def finish(self, last: Action) -> Action:
        """Runs the action that completes the start."""

        def started(_: LaunchContext) -> list[Action]:
            self._starting = False
            return [last]

        return self._scoped([OpaqueFunction(function=started)], {})

    def _scoped(self, actions: list[Action], more: dict[str, str]) -> Action:
        def restore(context: LaunchContext) -> None:
            context.launch_configurations.clear()
            context.launch_configurations.update(self._arguments | more)
            context.environment.clear()
            context.environment.update(self._environment)

        return GroupAction([OpaqueFunction(function=restore), *actions])

    def _run(self, process: ExecuteProcess, on_exit: OnProcessExit, signal: str) -> Action:
        on_output = OnProcessIO(target_action=process, on_stdout=self._hear, on_stderr=self._hear)
        actions = [RegisterEventHandler(on_exit), RegisterEventHandler(on_output), process]
        return self._scoped(actions, tethered(self._arguments, signal))

    def _hear(self, event: ProcessIO) -> Action | None:
        self._errors.hear((event.pid, event.from_stderr), event.text)
        if not (self._starting and self._errors.model_rejected):
            return None
        fail = OpaqueFunction(function=self._fail, args=["Gazebo rejected the robot"])
        return TimerAction(period=0.5, actions=[fail])  # more reasons may follow the first

    def _fail(self, context: LaunchContext, what: str) -> None:
        if not context.is_shutdown:
            raise self._errors.failure(what)


def simulation(context: LaunchContext) -> list[Action]:
    folder = TemporaryDirectory(prefix="redundancy_ik_")
    plan = Simulation(context.launch_configurations, Path(folder.name))
    packages = get_packages_with_prefixes()
    check_installation(packages)
    paths = search_paths(packages, context.environment)
    supervisor = Supervisor(context)

    def gazebo(part: str, command: list[str]) -> Action:
        process = ExecuteProcess(
            cmd=command, name=f"gazebo_{part}", additional_env=paths, output="screen"
        )
        # While it waits for a plugin or a download, Gazebo heeds no gentler signal.
        return supervisor.service(f"Gazebo's {part}", process, "KILL")

    def node(package: str, executable: str, **options: object) -> Node:
        return Node(
            package=package, executable=executable, exec_name=executable, output="screen", **options
        )

    clock = node(
        "ros_gz_bridge",
        "parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
    )
    # The controller manager reads the description from this node's topic.
    description = ParameterValue(plan.description, value_type=str)
    state_publisher = node(
        "robot_state_publisher",
        "robot_state_publisher",
        parameters=[{"robot_description": description, "use_sim_time": True}],
    )
    ik = PythonLaunchDescriptionSource(str(resource("launch/ik.launch.py")))
    steps = supervisor.finish(
        IncludeLaunchDescription(ik, launch_arguments=list(plan.ik_arguments.items()))
    )
    for name in (CONTROLLER, BROADCASTER):  # from the last step to the first
        spawner = node("controller_manager", "spawner", arguments=plan.spawner_arguments(name))
        steps = supervisor.step(f"starting {name}", spawner, then=steps)
    spawn = node("ros_gz_sim", "create", arguments=plan.spawn_arguments)
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        gazebo("server", plan.server),
        *([gazebo("window", plan.window)] if plan.window else []),
        supervisor.service("the clock bridge", clock),
        supervisor.service("robot_state_publisher", state_publisher),
        supervisor.step("spawning the robot", spawn, then=steps),
    ]


def generate_launch_description() -> LaunchDescription:
    robot = DeclareLaunchArgument(
        "robot",
        default_value="arm7",
        choices=list(OWN_ROBOTS),
        description="One of our robots, used when there is no urdf.",
    )
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in ARGUMENTS.items()
    ]
    return LaunchDescription([robot, *declared, OpaqueFunction(function=simulation)])
