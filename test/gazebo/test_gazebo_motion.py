"""Goals, paths and stops in Gazebo, judged by its own link poses."""

import signal
from time import sleep

import numpy as np
import pytest
import robots
from gazebo_cell import COMMAND_TYPES, MARKS, circle, parameters, simulated, turned
from robots import pose_error, shifted
from std_srvs.srv import SetBool

from redundancy_ik.settings.classes import solver_types

pytestmark = MARKS


@pytest.mark.parametrize("command_type", COMMAND_TYPES)
@pytest.mark.parametrize("name", ["arm7", "panda", "ur5"])
def test_goals_are_reached_and_a_circle_is_followed(name, command_type, report):
    with simulated(parameters(name, {"command_type": command_type})) as cell:
        home = cell.tool
        described = robots.robot(name).frame_pose(robots.ready(name), cell.given["task.tool.frame"])
        assert max(pose_error(home, described)) < 1e-4
        goals = [turned(shifted(home, 0.1, -0.2, -0.1), 0.3, -0.2, 0.4), shifted(home, -0.05, 0, 0)]
        settled = np.max([cell.reach(goal) for goal in goals], axis=0)
        cell.until(lambda: cell.client.status["state"] == "reached", "status of reached")
        path = circle(goals[-1], 0.08, 3.0)
        moving = cell.path_errors(path, cell.send_path(path, 3.0), 3.0).max()
    report(
        f"{name}, {command_type}: settled within {1e3 * settled[0]:.2f} mm and "
        f"{1e3 * settled[1]:.2f} mrad; within {1e3 * moving:.2f} mm of a target at up to 0.25 m/s"
    )
    assert moving < 0.005


def test_outputs_of_three_types_reach_a_goal(report):
    shares = [["j2", "j1"], ["j3", "j4"], ["j5", "j6", "j7"]]
    given = {"outputs": COMMAND_TYPES}
    for kind, joints in zip(COMMAND_TYPES, shares, strict=True):
        given[f"output.{kind}"] = {"joints": joints, "command_type": kind}
    with simulated(parameters("arm7", given)) as cell:
        settled = cell.reach(turned(shifted(cell.tool, 0.1, -0.2, -0.1), 0.3, -0.2, 0.4))
    report(f"arm7, outputs of three types: settled within {1e3 * settled[0]:.2f} mm")


def test_every_solver_is_swapped_in_while_the_arm_moves(report):
    solvers, errors = [*solver_types(), "task_priority"], {}
    with simulated(parameters("arm7", {"gazebo.real_time_factor": 1.0})) as cell:
        home, seconds = cell.tool, 30.0

        def path(time):
            angle = 0.8 * (time - 1.0 + np.exp(-time))
            return shifted(home, 0.08 * (np.cos(angle) - 1.0), 0.08 * np.sin(angle), 0.0)

        start = cell.send_path(path, seconds)
        cell.let_pass(start + 1.0 - cell.now)
        for solver in solvers:
            swap = cell.now
            assert cell.speeds.values[-1] > 0.01, solver
            cell.client.set_parameters({"solver": solver})
            cell.until(lambda s=solver: cell.client.status["solver"] == s, solver)
            cell.let_pass(0.7)
            off = (pose_error(p[0], path(t - start))[0] for t, p in cell.poses.since(swap))
            errors.setdefault(solver, max(off))
        assert cell.now < start + seconds
        settled = cell.reach(home)
    listing = ", ".join(f"{solver} {1e3 * error:.2f}" for solver, error in errors.items())
    report(f"mm off a target at 64 mm/s: {listing}; then settled within {1e3 * settled[0]:.2f} mm")
    assert errors.pop("transpose") < 0.05  # it has no feedforward
    assert max(errors.values()) < 0.005


@pytest.mark.parametrize("command_type", ["velocity", "trajectory"])
def test_rover7_drives_to_a_goal_2_m_away(command_type, report):
    changes = {"command_type": command_type, "gazebo.poses": ["tool0", "chassis"]}
    with simulated(parameters("rover7", changes)) as cell:
        goal = shifted(cell.tool, 1.2, 1.6, 0.0)
        cell.client.send_pose("tool", goal)
        cell.until(lambda: cell.client.status["state"] == "reached", "arrival", 40.0)
        cell.let_pass(0.5)
        error, driven = pose_error(cell.tool, goal), cell.poses.values[-1][1].translation[:2]
    report(
        f"rover7, {command_type}: drove {np.linalg.norm(driven):.2f} m, and ended "
        f"{1e3 * error[0]:.1f} mm and {1e3 * error[1]:.1f} mrad off by its wheels' odometry"
    )
    assert np.linalg.norm(driven) > 1.0
    assert error[0] < 0.02


@pytest.mark.parametrize(
    ("name", "command_type"), [*(("arm7", kind) for kind in COMMAND_TYPES), ("rover7", "velocity")]
)
def test_a_pause_sigterm_and_sigkill_leave_the_robot_at_rest(name, command_type, report):
    changes = {"command_type": command_type, "task.tool.max_linear_speed": 0.1}
    given, figures = parameters(name, changes | {"gazebo.real_time_factor": 1.0}), []
    with simulated(given, ("gazebo", "node", "watchdog")) as cell:
        client, node, home = cell.client, cell.programs["node"], cell.tool
        goals = [shifted(home, -0.1, side, 0.0) for side in (0.5, -0.5)]
        if name == "rover7":
            goals = [shifted(home, 6.0, 0.0, 0.0)] * 2
        if command_type == "velocity":
            log = cell.programs["watchdog"].log
            client.wait(lambda: "hearing velocity" in log(), "the watchdog")

        def interrupt(what, act):
            start, wheel = cell.tool, client.positions.get("left_wheel")
            cell.until(lambda: pose_error(cell.tool, start)[0] > 0.04, "motion")
            if name == "rover7":
                cell.until(lambda: client.positions["left_wheel"] > wheel + 1.0, "driving")
            assert cell.speeds.values[-1] > 0.05
            asked = cell.now
            act()
            cell.until(
                lambda: max(v for _, v in cell.speeds.since(cell.now - 0.7)) < 0.005, "rest", 4.0
            )
            rest = max(time for time, speed in cell.speeds.since(asked) if speed >= 0.005)
            drift = pose_error(cell.poses.since(rest + 0.2)[0][1][0], cell.tool)[0]
            figures.append(f"{rest - asked:.2f} s after {what}")
            assert drift < 5e-4
            assert min(pose_error(cell.tool, goal)[0] for goal in goals) > 0.05

        client.send_pose("tool", goals[0])
        interrupt("a pause", lambda: client.call(SetBool, "~/enable", data=False))
        client.call(SetBool, "~/enable", data=True)
        interrupt("SIGTERM", node.terminate)
        assert node.wait(30) == 0

        heard = cell.programs["watchdog"].log().count("hearing velocity")
        node = cell.sandbox.start("node", given)
        cell.until(lambda: client.status["state"] == "waiting", "second node", 100.0)
        if command_type == "velocity":
            client.wait(lambda: log().count("hearing velocity") > heard, "the watchdog again")
        cell.let_pass(1.0)  # for it and the simulator to find each other
        client.send_pose("tool", goals[1])
        interrupt("SIGKILL", node.kill)
        assert node.wait(30) == -signal.SIGKILL
    report(f"{name}, {command_type}: at rest {', '.join(figures)}")


def test_a_run_repeats_although_the_node_is_held_up(report):
    runs = []
    for is_held_up in (False, True):
        with simulated(parameters("arm7")) as cell:
            cell.let_pass(1.0)
            path, node = circle(cell.tool, 0.08, 2.0), cell.programs["node"]
            start = cell.send_path(path, 2.0)
            cell.let_pass(start + 0.7 - cell.now)
            if is_held_up:
                node.send_signal(signal.SIGSTOP)
                sleep(0.3)  # longer than state_timeout
                node.send_signal(signal.SIGCONT)
            cell.let_pass(start + 2.1 - cell.now)
            runs.append(
                [p[0].translation for _, p in cell.poses.since(start - 1e-4, start + 2.001)]
            )
    difference = np.abs(np.subtract(*runs)).max()
    report(f"two runs, one with the node stopped for 0.3 s, differ by {difference:.1e} m")
    assert difference < 1e-6
