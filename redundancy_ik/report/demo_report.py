"""The demo's table and its HTML report."""

from collections.abc import Sequence

import numpy as np

from redundancy_ik.model.robot import Robot
from redundancy_ik.report import page, player
from redundancy_ik.report.output import Table
from redundancy_ik.ros.recording import Recording
from redundancy_ik.ros.tour import FRAMES, STREAM_RATE, Step

_LEAD = (
    "A 7-joint arm with two tasks: the tool's pose first, the elbow's position second. "
    "Recorded{} over ROS 2."
)
_NOTE = (
    "Errors are distances to each task's target, as the node's status gave them 20 times a second. "
    "A stream's target is the smoothed one. "
    "Joint speeds are the simulator's. dls stacks all tasks by weight, so a conflict is shared."
)
_AXES_SPAN = 0.1, 0.97  # of the figure's width
_FLOOR = 1e-3  # mm: where the error plots end


def summary(steps: Sequence[Step], recording: Recording) -> Table:
    errors = np.array(recording.errors)
    rows = []
    for number, step in enumerate(steps, 1):
        during = 1e3 * errors[(errors[:, 0] > step.start) & (errors[:, 0] <= step.end), 1:]
        figures = np.nanmax(during[:, 0]), *during[-1]
        cells = ["-" if np.isnan(figure) else f"{figure:.2f}" for figure in figures]
        rows.append([f"{number}. {step.title}", step.solver, *cells, step.elbow_state])
    head = ["step", "solver", "tool max mm", "tool end mm", "elbow end mm", "elbow"]
    return Table(head, rows, "<<>>><")


def stream_summary(steps: Sequence[Step]) -> str:
    """The status measures from the smoothed target, so it cannot show a stream's lag. This does."""
    trailing = 1e3 * np.concatenate([step.trailing for step in steps])
    return (
        f"Of {len(trailing)} poses streamed at {STREAM_RATE:g} Hz, half found the tool within "
        f"{np.median(trailing):.1f} mm, and all within {trailing.max():.1f} mm."
    )


def report(
    robot: Robot, steps: Sequence[Step], recording: Recording, in_gazebo: bool = False
) -> str:
    chapters = [
        player.Chapter(s.start, s.end, f"{number}. {s.title}", s.story, s.solver, s.goals)
        for number, s in enumerate(steps, 1)
    ]
    plots = page.image(_plots(robot, steps, recording), "Task errors and joint speeds over time")
    animation = player.player(
        robot, np.array(recording.positions), FRAMES, chapters, plots, _AXES_SPAN
    )
    notes = map(page.paragraph, (stream_summary(steps), _NOTE))
    parts = [animation, page.table(summary(steps, recording)), *notes]
    return page.page("redundancy_ik demo", _LEAD.format(" from Gazebo" * in_gazebo), parts)


def _plots(robot: Robot, steps: Sequence[Step], recording: Recording) -> bytes:
    errors, velocities = np.array(recording.errors), np.array(recording.velocities)
    with page.plotting(6.2, 5.3) as figure:
        tool, elbow, speeds = figure.subplots(3, sharex=True)
        figure.subplots_adjust(_AXES_SPAN[0], 0.09, _AXES_SPAN[1], 0.89, hspace=0.36)
        tool.plot(errors[:, 0], np.maximum(1e3 * errors[:, 1], _FLOOR), color=page.COLORS[0])
        tool.set(title="Tool error (first priority), mm", ylim=(_FLOOR, 1e3))
        page.log_scale(tool)
        tool.set_yticks([0.01, 1.0, 100.0])
        elbow.plot(errors[:, 0], 1e3 * errors[:, 2], color=page.COLORS[1])
        elbow.set(title="Elbow error (second priority), mm")
        speeds.set_prop_cycle(color=page.COLORS[2:])
        speeds.plot(velocities[:, 0], velocities[:, 1:], linewidth=0.9)
        for limit in np.unique([robot.max_velocity, -robot.max_velocity]):
            speeds.axhline(limit, color="#5c6675", linestyle=":", linewidth=0.9)
        speeds.set(title="Joint speeds and their limits, rad/s", xlim=(0.0, steps[-1].end))
        speeds.set_xlabel("time, s")
        for number, step in enumerate(steps, 1):
            middle, other = 0.5 * (step.start + step.end), step.solver != steps[0].solver
            label = f"{number} ({step.solver})" if other else str(number)
            place = tool.get_xaxis_transform()
            tool.text(middle, 1.3, label, transform=place, ha="center", color="#5c6675")
            for axes in (tool, elbow, speeds):
                axes.axvline(step.end, color="#dfe3e8", linewidth=0.9, zorder=0)
                if other:
                    axes.axvspan(step.start, step.end, color="#fdf1e4", zorder=-1)
        return page.render(figure, "svg")
