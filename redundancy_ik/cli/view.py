"""Show the robot in a browser, and move it by dragging its targets.

Given a URDF, it starts the simulator and the node itself, in a ROS domain of their own. Given
none, or with --node, it joins a running node: dragging then moves that node's robot.

  redundancy_ik view arm.urdf arm.yaml
  redundancy_ik view --node /left/redundancy_ik

The page is served on 127.0.0.1 only, and loads nothing from elsewhere. Ctrl-C ends it.
"""

import argparse
import shlex
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.cli import inputs
from redundancy_ik.cli.extras import add_gazebo, need_gazebo, need_ros, need_viser
from redundancy_ik.control.controller import Controller
from redundancy_ik.model.robot import Robot
from redundancy_ik.report.output import printable
from redundancy_ik.sim.driver import start_of

if TYPE_CHECKING:
    from redundancy_ik.ros.processes import Sandbox


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs.add_description(parser, "that of the running node")
    inputs.add_config(parser)
    inputs.add_frames(parser)
    inputs.add_mobile_base(parser)
    add_gazebo(parser)
    parser.add_argument(
        "--node", metavar="NAME", help=f"the running node to join (with no URDF: {inputs.NODE})"
    )
    parser.add_argument(
        "--port", type=int, default=8080, help="the first port to try (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> int:
    joining = args.urdf is None or args.node is not None
    if not 0 <= args.port <= 64_000:  # the next thousand may be tried
        args.parser.error("--port must be from 0 to 64000")
    if joining and (args.config or args.frame or args.mobile_base):
        args.parser.error("a running node has its own configuration: give no CONFIG or --frame")
    if joining and args.gazebo:
        args.parser.error("a running node has its own robot: --gazebo needs a URDF, and no --node")
    need_ros()
    need_viser()
    from redundancy_ik.ros.client import Client
    from redundancy_ik.ros.physics.scene import Scene
    from redundancy_ik.ros.processes import Sandbox
    from redundancy_ik.viewer.panel import Panel
    from redundancy_ik.viewer.server import serving

    with ExitStack() as stack:
        sandbox = None
        if joining:
            client = Client(args.node or inputs.NODE, 10.0, args.ros_args)
        else:
            robot, given = inputs.read_setup(args, args.frame)
            config = Controller.from_parameters(robot, given).settings
            start_of(robot, config["sim.initial_positions"])
            if args.gazebo:
                Scene(robot, given)  # refuses a robot before Gazebo is installed for it
                need_gazebo()
            sandbox = stack.enter_context(Sandbox())
            _simulate(sandbox, robot, given, args.gazebo)
            client = Client(timeout=60.0)
            client.check = sandbox.check
        stack.enter_context(client).wait_until_ready()
        if joining:
            robot = robot_of(client.parameters(), args)
        server = stack.enter_context(serving(args.port, robot.name))
        panel = Panel(server, client, robot)
        print(f"Open http://127.0.0.1:{server.get_port()} and drag a handle. Ctrl-C ends it.")
        while True:
            if sandbox:
                sandbox.check()
            panel.update()


def _simulate(sandbox: "Sandbox", robot: Robot, given: dict[str, Any], in_gazebo: bool) -> None:
    from redundancy_ik.ros.launching.setup import portable_urdf

    urdf = sandbox.folder / "robot.urdf"
    urdf.write_text(portable_urdf(robot), encoding="utf-8")
    given = given | {"xacro_arguments": robot.description.source.xacro_arguments()}  # for an SRDF
    if in_gazebo:
        given["use_sim_time"] = True
    for program in ("gazebo" if in_gazebo else "sim", "node"):
        sandbox.start(program, given | {"robot_description": "", "urdf": urdf})
    variables = " ".join(f"{name}={value}" for name, value in sandbox.variables.items())
    print(
        f"Starting {'Gazebo' if in_gazebo else 'the simulator'} and the node. "
        "Other terminals reach them after\n"
        f"  export {variables}"
    )


def robot_of(given: dict[str, Any], args: argparse.Namespace) -> Robot:
    """The node's robot. xacro can run code, so it never runs on a path or with arguments that
    the node names."""
    text, path = given.get("robot_description", ""), given.get("urdf", "")
    try:
        if args.urdf:
            return inputs.read_robot(args, given | {"xacro_arguments": []})
        if "<" not in text and (text or path.lower().rstrip("/.").endswith(".xacro")):
            raise RedundancyIKError("the node's description is not plain URDF")
        return Robot.from_urdf(
            text or path,
            given.get("joints"),
            root_frame=given.get("root_frame"),
            mobile_base=given.get("mobile_base.type"),
        )
    except RedundancyIKError as error:
        theirs = given.get("xacro_arguments") or []
        if args.urdf and (args.xacro_arg or not theirs):
            raise
        words = ["view", args.urdf or "URDF", *theirs, "--node", args.node or inputs.NODE]
        what = "the file and its arguments" if theirs else "the file"
        raise RedundancyIKError(printable(f"{error}. Name {what}: {shlex.join(words)}")) from None
