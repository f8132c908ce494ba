"""The controller on a simulator, ours or Gazebo. It takes the arguments of ik.launch.py too."""

from ament_index_python import get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, OrSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.launching.setup import (
    MOBILE_ROBOTS,
    OWN_ROBOTS,
    LaunchSetup,
    flag,
    own_robot_arguments,
    portable_urdf,
)
from redundancy_ik.ros.launching.tether import tethered
from redundancy_ik.ros.physics.installation import require
from redundancy_ik.ros.physics.scene import Scene

RVIZ = LaunchConfiguration("rviz")
WANTED = {
    "rviz2": IfCondition(RVIZ),
    "robot_state_publisher": IfCondition(
        OrSubstitution(RVIZ, LaunchConfiguration("state_publisher"))
    ),
}


def prepare(context: LaunchContext) -> None:
    arguments = context.launch_configurations
    arguments.update(own_robot_arguments(arguments))
    # Raises now: an error halfway through a launch leaves the earlier processes running.
    for package, wanted in WANTED.items():
        if wanted.evaluate(context):
            get_package_prefix(package)
    if flag("gazebo", arguments["gazebo"]):
        arguments["use_sim_time"] = arguments.get("use_sim_time") or "true"
        setup = LaunchSetup(arguments)
        assert setup.robot is not None
        Scene(setup.robot, setup.parameters)
        require()


def simulator_and_viewer(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    setup = LaunchSetup(arguments)
    assert setup.robot is not None
    description = {"robot_description": ParameterValue(portable_urdf(setup.robot), value_type=str)}
    clock = {"use_sim_time": bool(setup.use_sim_time)}
    # The simulator makes the clock that the others follow.
    clock_source = {"use_sim_time": False} | ({"sim.clock": True} if setup.use_sim_time else {})
    program = f"redundancy_ik_{'gazebo' if flag('gazebo', arguments['gazebo']) else 'sim'}"
    nodes = [
        Node(
            package="redundancy_ik",
            executable=program,
            exec_name=program,
            name="redundancy_ik_sim",
            namespace=arguments["namespace"],
            parameters=[*setup.node_parameters(), description, clock_source],
            remappings=setup.remappings(),
            output="screen",
            on_exit=Shutdown(reason="the simulator ended"),
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            exec_name="robot_state_publisher",
            namespace=arguments["namespace"],
            parameters=[description, clock],
            condition=WANTED["robot_state_publisher"],
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            exec_name="rviz2",
            namespace=arguments["namespace"],
            arguments=["-d", str(resource("launch/demo.rviz")), "-f", setup.robot.root_frame],
            parameters=[clock],
            condition=WANTED["rviz2"],
        ),
    ]
    return [GroupAction(nodes, launch_configurations=tethered(arguments))]


def generate_launch_description() -> LaunchDescription:
    ik = PythonLaunchDescriptionSource(str(resource("launch/ik.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "robot",
                default_value="arm7",
                choices=[*OWN_ROBOTS, *MOBILE_ROBOTS],
                description="One of our robots, used when there is no urdf.",
            ),
            DeclareLaunchArgument(
                "gazebo", default_value="false", description="Simulate in Gazebo, on its clock."
            ),
            DeclareLaunchArgument(
                "state_publisher",
                default_value="false",
                description="Start robot_state_publisher.",
            ),
            DeclareLaunchArgument(
                "rviz", default_value="false", description="Start RViz and robot_state_publisher."
            ),
            OpaqueFunction(function=prepare),
            IncludeLaunchDescription(ik),
            OpaqueFunction(function=simulator_and_viewer),
        ]
    )
