"""The controller and its watchdog, for a robot that is already running."""

from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from redundancy_ik.ros.launching.setup import LaunchSetup, portable_urdf
from redundancy_ik.ros.launching.tether import tethered

ARGUMENTS = {
    "urdf": "A URDF or .xacro file. Without it, the robot_description topic is read.",
    "xacro_args": "Arguments of the xacro file, as NAME:=VALUE pairs.",
    "config": "A parameter file.",
    "frame": "In place of config: the link to move, as the pose task 'tool'.",
    "solver": "Replaces the solver of config.",
    "command_topic": "Where commands go, such as /velocity_controller/commands. With outputs: "
    "NAME:=TOPIC pairs.",
    "joint_states": "The robot's joint-state topic, such as /franka/joint_states.",
    "odom": "With a mobile base: its odometry topic.",
    "cmd_vel": "With a mobile base: where its velocity commands go.",
    "namespace": "The namespace of the nodes and their topics.",
    "use_sim_time": "true follows /clock. Without it, config decides.",
}


def nodes(context: LaunchContext) -> list[Action]:
    arguments = context.launch_configurations
    setup = LaunchSetup(arguments)
    parameters = setup.node_parameters()
    if setup.robot:
        description = ParameterValue(portable_urdf(setup.robot), value_type=str)
        parameters.append({"robot_description": description})
    # Neither node's exit ends the launch: the watchdog has to outlive the controller.
    both = [
        Node(
            package="redundancy_ik",
            executable=executable,
            exec_name=executable,
            name=name,
            namespace=arguments["namespace"],
            parameters=parameters,
            remappings=setup.remappings(),
            output="screen",
        )
        for executable, name in (
            ("redundancy_ik_node", "redundancy_ik"),
            ("redundancy_ik_watchdog", "redundancy_ik_watchdog"),
        )
    ]
    return [GroupAction(both, launch_configurations=tethered(arguments))]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value="", description=text)
        for name, text in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
