"""Run a 7-joint arm through ROS 2 and write a report.

Starts the simulator and the controller node as separate processes, in a ROS domain of their own
on loopback. Sends goals on topics, makes two tasks conflict, swaps the solver through the
parameter service, and streams poses. The report is one HTML file with plots and an animation.
"""

import argparse
from pathlib import Path

from tqdm import tqdm

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.base.resources import resource
from redundancy_ik.cli.extras import add_gazebo, need_gazebo, need_ros
from redundancy_ik.model.robot import Robot
from redundancy_ik.report.output import make_folder, write_file

_BAR = "{bar:24} {n}/{total} {desc}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out/demo.html"),
        metavar="FILE",
        help="the report (default: %(default)s)",
    )
    add_gazebo(parser)


def run(args: argparse.Namespace) -> int:
    need_ros()
    from redundancy_ik.report import demo_report
    from redundancy_ik.ros import tour
    from redundancy_ik.ros.goal_client import GoalClient
    from redundancy_ik.ros.processes import Sandbox

    if args.output.is_dir():
        raise RedundancyIKError(f"'{args.output}' is a folder: name a file, such as demo.html")
    make_folder(args.output.parent)
    urdf = resource("urdf/arm7.urdf")
    robot = Robot.from_urdf(urdf)
    simulator, given = "sim", {"urdf": urdf, **tour.PARAMETERS}
    if args.gazebo:
        need_gazebo()
        simulator, given = "gazebo", given | {"use_sim_time": True}
    print(f"Starting {'Gazebo' if args.gazebo else 'the simulator'} and the controller node ...")
    with Sandbox() as sandbox:
        for program in (simulator, "node"):
            sandbox.start(program, given)
        client = GoalClient(connect_timeout=60.0)
        client.connection.check = sandbox.check
        with client:
            show = tour.Tour(client, robot)
            steps, running = [], show.run()
            with tqdm(total=len(show.plan), bar_format=_BAR, leave=False, disable=None) as bar:
                for number, (title, _, story) in enumerate(show.plan, 1):
                    bar.write(f"{number}. {title}: {story}")
                    bar.set_description_str(title)
                    steps.append(next(running))
                    bar.update()
    print(f"\n{demo_report.summary(steps, show.recording)}\n")
    print(f"{demo_report.stream_summary(steps)}\n")
    write_file(args.output, demo_report.report(robot, steps, show.recording, args.gazebo))
    print(f"Report: {args.output.absolute()}")
    return 0
