"""How many random reachable poses a robot gets to from its ready posture, by reconfiguring."""

import gc
import warnings
from itertools import product
from time import thread_time

import numpy as np
from tqdm import trange

from benchmarks.speed import robots
from benchmarks.speed.report import Report, percent
from redundancy_ik import Controller, Kinematics, RedundancyIKWarning, Robot, load_parameters
from redundancy_ik.base.resources import resource
from redundancy_ik.constraints.clearance import Clearance

_URDFS = {"panda": robots.PANDA, "ur5": robots.UR5}
_DT, _STEPS = 0.01, 3000


def run(report: Report) -> None:
    warnings.simplefilter("ignore", RedundancyIKWarning)
    count, rows = report.rounds(1000), []
    report.text(
        "# Changing configuration",
        f"{count:,} poses from joint positions drawn evenly between the limits, each from the "
        f"ready posture, in steps of {1e3 * _DT:g} ms for up to {_STEPS * _DT:g} s. With "
        "self-collision on, the drawn positions are clear of it.",
    )
    for name, collisions in product(_URDFS, (False, True)):
        given = load_parameters(resource(f"config/{name}.yaml"))
        given |= {"reconfigure.enabled": True, "collision.enabled": collisions}
        robot = Robot.from_urdf(robots.example(_URDFS[name]), given["joints"])
        controller = Controller.from_parameters(robot, given)
        gc.freeze()
        seeds = trange(count, desc=name, leave=False, disable=None)
        reached, moved, seconds, slowest = np.array([_trial(controller, s) for s in seeds]).T
        label = name + ", self-collision" * collisions
        alone, times = reached * (1.0 - moved), np.percentile(seconds[moved > 0], (50, 100))
        steps = 1e3 * np.percentile(slowest[moved > 0], (50, 100))
        rows.append((label, percent(alone), percent(reached), *times, *steps))
        report.at_least(f"{label}: reached", 100 * reached.mean(), 97 if collisions else 99, "%")
    header = "", "reached with no move", "reached", "median time with a move (s)", "longest (s)"
    report.table((*header, "a search's slowest step, median (ms)", "largest (ms)"), rows)


def _trial(controller: Controller, seed: int) -> tuple[bool, bool, float, float]:
    robot, random, config = controller.robot, np.random.default_rng(seed), controller.settings
    kinematics, tool = Kinematics(robot), controller.tasks["tool"]
    clearance = Clearance(kinematics, config.group("collision"))
    while True:
        kinematics.update(random.uniform(robot.min_position, robot.max_position))
        if not config["collision.enabled"] or clearance.is_clear():
            break
    controller.reset()
    tool.set_target(kinematics.pose(tool.frame))
    q, states, slowest = np.array(config["sim.initial_positions"]), [], 0.0
    for step in range(_STEPS):
        started = thread_time()
        q = q + _DT * controller.step(q, _DT)
        slowest = max(slowest, thread_time() - started)
        if step % 10 == 9:
            states.append(controller.status.state)
            if states[-1] in ("reached", "blocked"):
                break
    return states[-1] == "reached", "reconfiguring" in states, (step + 1) * _DT, slowest
