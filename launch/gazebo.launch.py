"""The controller on a robot in Gazebo, through gz_ros2_control."""

import shlex
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from ament_index_python import get_package_prefix, get_package_share_path
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.events.process import ProcessExited
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from redundancy_ik import RedundancyIKError
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.launching.gazebo import (
    BROADCASTER,
    CONTROLLER,
    controller_parameters,
    gazebo_urdf,
)
from redundancy_ik.ros.launching.setup import OWN_ROBOTS, LaunchSetup, own_robot_arguments

PACKAGES = (
    "ros_gz_sim",
    "ros_gz_bridge",
    "gz_ros2_control",
    "controller_manager",
    "joint_state_broadcaster",
    "forward_command_controller",
    "robot_state_publisher",
)
ARGUMENTS = {
    "urdf": ("", "A URDF or .xacro file. It needs masses; the ros2_control tags are added."),
    "xacro_args": ("", "Arguments of the xacro file, as NAME:=VALUE pairs."),
    "config": ("", "A parameter file."),
    "frame": ("", "In place of config: the link to move, as the pose task 'tool'."),
    "solver": ("", "Replaces the solver of config."),
    "headless": ("false", "Run Gazebo's server without its window."),
    "world": ("empty.sdf", "The Gazebo world."),
    "height": ("0.0", "How far above the ground the root link is fixed, in m."),
}


def include(path: Path, **arguments: str) -> Action:
    source = PythonLaunchDescriptionSource(str(path))
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


def after(step: Node, what: str, following: Action) -> Action:
    """Starts ``following`` once ``step`` has succeeded, and ends the launch if it fails."""

    def on_exit(event: ProcessExited, _: LaunchContext) -> Action:
        return following if event.returncode == 0 else Shutdown(reason=f"{what} failed")

    return RegisterEventHandler(OnProcessExit(target_action=step, on_exit=on_exit))


def simulation(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    arguments.update(own_robot_arguments(arguments))
    setup = LaunchSetup(arguments)
    assert setup.robot is not None
    if setup.command_type != "velocity":
        raise RedundancyIKError("gazebo.launch.py needs command_type: velocity")
    # Raises now: an error halfway through a launch leaves the earlier processes running.
    for package in PACKAGES:
        get_package_prefix(package)

    folder = TemporaryDirectory(prefix="redundancy_ik_")
    controllers = Path(folder.name) / "controllers.yaml"
    controllers.write_text(yaml.safe_dump(controller_parameters(setup.robot)))
    urdf = gazebo_urdf(setup.robot, setup.parameters.get("sim.initial_positions", []), controllers)

    server_only = ["-s"] if IfCondition(arguments["headless"]).evaluate(context) else []
    gazebo = include(
        get_package_share_path("ros_gz_sim") / "launch/gz_sim.launch.py",
        gz_args=shlex.join(["-r", *server_only, arguments["world"]]),  # a shell reads this
        on_exit_shutdown="true",
    )
    clock = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
    )
    # Both `create` and the controller manager read the description from this node's topic.
    state_publisher = Node(
        package="robot_state_publisher",
        executable="robot_state_publisher",
        parameters=[
            {"robot_description": ParameterValue(urdf, value_type=str), "use_sim_time": True}
        ],
    )
    spawn = Node(
        package="ros_gz_sim",
        executable="create",
        arguments=["-topic", "robot_description", "-name", "robot", "-z", arguments["height"]],
        output="screen",
    )
    broadcaster, controller = (
        Node(
            package="controller_manager",
            executable="spawner",
            arguments=[name, "--param-file", str(controllers)],
            output="screen",
        )
        for name in (BROADCASTER, CONTROLLER)
    )
    ik = include(
        resource("launch/ik.launch.py"),
        command_topic=f"/{CONTROLLER}/commands",
        namespace="",
        use_sim_time="true",
    )
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        after(spawn, "spawning the robot", broadcaster),
        after(broadcaster, f"starting {BROADCASTER}", controller),
        after(controller, f"starting {CONTROLLER}", ik),
        gazebo,
        clock,
        state_publisher,
        spawn,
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
