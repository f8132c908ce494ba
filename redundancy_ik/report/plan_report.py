"""The table, the CSV file and the plot of a planned joint path."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array
from redundancy_ik.control.controller import Controller
from redundancy_ik.report import page
from redundancy_ik.report.output import Table

_MOST_JOINTS = 14  # in the plot: those that move most
_FLOOR = 1e-4  # mm or mrad: where the error plots end
_COLUMNS = 3


class Way(NamedTuple):
    """One way along the path, with a row a sample."""

    q: Array
    misses: Array  # the task's error in m and in rad
    cost: float


def summary(times: Array, ways: Mapping[str, Way], cost: str) -> Table:
    head = ["", f"{cost} cost", "largest error mm", "mrad", "peak rad/s", "end to start rad"]
    rows = []
    for name, (q, misses, value) in ways.items():
        speed = np.abs(np.diff(q, axis=0) / np.diff(times)[:, None]).max()
        figures = *(1e3 * misses.max(axis=0)), speed, np.linalg.norm(q[-1] - q[0])
        rows.append([name, f"{value:.5g}", *(f"{figure:.3f}" for figure in figures)])
    return Table(head, rows, "<>>>>>")


def joint_table(names: Sequence[str], times: Array, q: Array) -> str:
    """CSV. The prefix keeps a spreadsheet from taking a joint's name for a formula or a number."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["time_s", *(f"q_{name}" for name in names)])
    writer.writerows(np.column_stack([times, q]).tolist())
    return text.getvalue()


def plot(controller: Controller, task: str, times: Array, ways: Mapping[str, Way]) -> bytes:
    """A PNG: each joint between its limits, then the task's errors."""
    robot, limits = controller.robot, controller.limits
    moves = np.max([np.ptp(way.q, axis=0) for way in ways.values()], axis=0)
    joints = np.sort(np.argsort(-moves, kind="stable")[:_MOST_JOINTS])
    parts = sorted(set(map(int, controller.tasks[task].angular_rows(robot))))
    count = len(joints) + len(parts)
    rows = -(-count // _COLUMNS)
    with page.plotting(11.0, 0.5 + 2.1 * rows) as figure:
        panels = [figure.add_subplot(rows, _COLUMNS, place + 1) for place in range(count)]
        for index, (name, way) in enumerate(ways.items()):
            style: dict[str, Any] = {"color": page.COLORS[index], "label": name}
            style |= {"linestyle": ("-", "--", "-.")[index], "linewidth": 1.3 if index else 2.4}
            curves = [*way.q.T[joints], *np.maximum(1e3 * way.misses.T[parts], _FLOOR)]
            for axes, curve in zip(panels, curves, strict=True):
                axes.plot(times, curve, **style)
        for axes, joint in zip(panels, joints, strict=False):
            name = robot.joint_names[joint]
            unit = "m" if robot.description.joints[name].type == "prismatic" else "rad"
            axes.set_title(page.literal(f"{name}, {unit}"))
            low, high = axes.get_ylim()
            pad = max(0.05 * (high - low), 0.01)
            axes.set_ylim(low - pad, high + pad)
            for end in (limits.min_position[joint], limits.max_position[joint]):
                if low - pad < end < high + pad:
                    axes.axhline(end, color="#495057", linestyle=":", linewidth=1.0, label="limit")
        for axes, part in zip(panels[len(joints) :], parts, strict=True):
            axes.set_title(page.literal(f"Error of '{task}', {('mm', 'mrad')[part]}"))
            page.log_scale(axes)
            axes.set_ylim(0.5 * _FLOOR, max(1.0, axes.get_ylim()[1]))
        for axes in panels:
            axes.set_xlim(times[0], times[-1])
        for axes in panels[-_COLUMNS:]:
            axes.set_xlabel("time, s")
        lines = {line.get_label(): line for axes in panels for line in axes.lines}
        page.legend_strip(figure, "upper", len(lines), handles=list(lines.values()))
        return page.render(figure, "png")
