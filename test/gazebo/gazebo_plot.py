"""Draws the Gazebo run, up to the end of its first node."""

import numpy as np
from gazebo_run import CIRCLE_SECONDS, ROBOT, circle, circle_errors, tool_positions
from matplotlib.figure import Figure


def plot(run, path):
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    axes = figure.subplot_mosaic([["path", "error"], ["path", "speed"]], width_ratios=[1, 2.3])
    rows = run.between(run.goals[0][0] - 0.3, run.times["SIGTERM"] + 1.0)
    _path(axes["path"], run, rows)
    _error(axes["error"], run)
    speed = axes["speed"]
    speed.plot(rows["time"], rows["velocity"], lw=0.9, label=ROBOT.joint_names)
    speed.set(xlabel="Gazebo's time, s", ylabel="joint velocity, rad/s")
    speed.legend(ncol=7, loc="lower right", fontsize=8, columnspacing=0.8, handlelength=1.0)
    speed.sharex(axes["error"])
    events = {"circle": "circle", "swap": f"swap to {run.solver}", "SIGTERM": "SIGTERM"}
    for key, label in events.items():
        for name in ("error", "speed"):
            axes[name].axvline(run.times[key], color="0.5", lw=0.8, ls=":")
        place = (run.times[key], 1.02)
        axes["error"].annotate(label, place, xycoords=("data", "axes fraction"), ha="center")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


def _path(axes, run, rows):
    goals = np.array([goal.translation for *_, goal in run.goals])
    wanted = circle(np.linspace(0.0, CIRCLE_SECONDS, 400))
    axes.plot(*wanted.T[:2], color="0.85", lw=6, label="circle asked for")
    axes.plot(*tool_positions(rows).T[:2], lw=1.1, label="tool")
    axes.plot(*goals.T[:2], "o", color="C1", label="goal poses")
    axes.set(xlabel="x, m", ylabel="y, m", title="Seen from above")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper right", fontsize=8)


def _error(axes, run):
    for start, end, goal in run.goals:
        rows = run.between(start, end)
        distance = np.linalg.norm(tool_positions(rows) - goal.translation, axis=1)
        axes.semilogy(rows["time"], 1e3 * distance, color="C0")
    start = run.times["circle"]
    rows = run.between(start, start + CIRCLE_SECONDS)
    axes.semilogy(rows["time"], 1e3 * circle_errors(rows, start), color="C0")
    axes.axhline(2.0, color="C3", lw=0.8, ls="--", label="2 mm")
    axes.set(ylabel="tool error, mm", ylim=(0.01, 1000.0))
    axes.legend(loc="upper right", fontsize=8)
