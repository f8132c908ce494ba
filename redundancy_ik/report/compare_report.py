"""The table, plots and CSV files of a comparison."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from redundancy_ik.control.controller import Controller
from redundancy_ik.report import page
from redundancy_ik.report.output import Table, write_file
from redundancy_ik.sim.scenario import Scenario, Trace

_KEY = (
    "Errors are root mean squares over the run. Peak speed is that of the fastest joint. Drift is "
    "the norm of the change of the joint positions over the last lap. Step time is the median."
)
_FLOOR = 1e-4  # mm or mrad: where the error plots end


class _Error(NamedTuple):
    task: str
    column: int  # of ``Trace.errors``
    unit: str


class Comparison:
    def __init__(
        self, controller: Controller, scenario: Scenario, traces: dict[str, Trace], notes: list[str]
    ) -> None:
        self._robot = robot = controller.robot
        self._scenario, self._traces, self._notes = scenario, traces, notes
        self._errors = [
            _Error(name, int(angular), "rad" if angular else "m")
            for name in next(iter(traces.values())).errors
            for angular in sorted(set(controller.tasks[name].angular_rows(robot)))
        ]

    def story(self) -> str:
        scenario = self._scenario
        shape = "circle" if scenario.radii[1].any() else "line"
        size = 2.0 * np.linalg.norm(scenario.radii[0])
        parts = [
            f"{self._robot.name}: '{scenario.task}' follows a {size:.3g} m {shape}, "
            f"{scenario.laps} lap(s) of {scenario.period:g} s in steps of {1e3 * scenario.dt:g} ms",
            *(f"'{name}' is sent {offset.tolist()} m" for name, offset in scenario.offsets.items()),
            *[f"lag {1e3 * scenario.lag:g} ms"] * bool(scenario.lag),
            *[f"noise {scenario.noise:g} rad"] * bool(scenario.noise),
        ]
        return "; ".join(parts) + "."

    def table(self) -> Table:
        head = ["solver", *(f"{error.task} m{error.unit}" for error in self._errors)]
        rows = []
        for name, trace in self._traces.items():
            errors = [f"{1e3 * rms:.3f}" for rms, _ in self._error_sizes(trace)]
            speed, drift, step = _figures(trace)
            rows.append([name, *errors, f"{speed:.2f}", f"{1e3 * drift:.2f}", f"{1e6 * step:.0f}"])
        head += ["peak rad/s", "drift mrad", "step us"]
        return Table(head, rows, "<" + ">" * (len(head) - 1))

    def write(self, folder: Path) -> Path:
        """Returns the path of the report."""
        head = [f"{e.task}_{kind}_{e.unit}" for e in self._errors for kind in ("rms", "max")]
        rows = (
            [name, *np.ravel(self._error_sizes(trace)).tolist(), *_figures(trace)]
            for name, trace in self._traces.items()
        )
        summary = _csv(["solver", *head, "peak_speed", "drift", "step_time_s"], rows)
        write_file(folder / "summary.csv", summary)
        for name, trace in self._traces.items():
            write_file(folder / (re.sub(r"\W", "_", name) + ".csv"), self._series(trace))
        plots = self._plots()
        write_file(folder / "plots.png", plots)
        parts = [page.table(self.table()), *map(page.paragraph, [_KEY, *self._notes])]
        parts.append(f"<section>{page.image(plots, 'Errors, speed and drift over time')}</section>")
        write_file(folder / "report.html", page.page("redundancy_ik compare", self.story(), parts))
        return folder / "report.html"

    def _error_sizes(self, trace: Trace) -> list[tuple[float, float]]:
        series = (trace.errors[error.task][:, error.column] for error in self._errors)
        return [(float(np.sqrt(np.mean(values**2))), float(values.max())) for values in series]

    def _series(self, trace: Trace) -> str:
        head = ["time_s", *(f"{error.task}_error_{error.unit}" for error in self._errors)]
        head += [f"{kind}_{joint}" for kind in ("q", "v") for joint in self._robot.joint_names]
        errors = [trace.errors[error.task][:, error.column] for error in self._errors]
        rows = np.column_stack([trace.time, *errors, trace.q, trace.velocity])
        return _csv(head, ([f"{value:.9g}" for value in row] for row in rows.tolist()))

    def _plots(self) -> bytes:
        titles = [f"Error of '{error.task}', m{error.unit}" for error in self._errors]
        titles += ["Fastest joint, rad/s", "Joint-space distance from the start, rad"]
        rows = (len(titles) + 1) // 2
        with page.plotting(11.0, 0.7 + 2.4 * rows) as figure:
            panels = [figure.add_subplot(rows, 2, place + 1) for place in range(len(titles))]
            for index, (name, trace) in enumerate(self._traces.items()):
                errors = (1e3 * trace.errors[e.task][:, e.column] for e in self._errors)
                curves = [np.maximum(error, _FLOOR) for error in errors]
                curves.append(np.abs(trace.velocity).max(axis=1))
                curves.append(np.linalg.norm(trace.q - trace.q[0], axis=1))
                # Solvers often agree. Dashes let the line underneath show.
                style: dict[str, Any] = {"linestyle": ("-", "--", ":")[index % 3]}
                style["color"] = page.COLORS[index % len(page.COLORS)]
                style["label"] = page.literal(name)
                for axes, curve in zip(panels, curves, strict=True):
                    axes.plot(trace.time, curve, linewidth=1.3 if index else 2.4, **style)
            for axes, title in zip(panels, titles, strict=True):
                axes.set(title=page.literal(title), xlabel="time, s", xmargin=0.0)
            for axes in panels[: len(self._errors)]:
                page.log_scale(axes)
            page.legend_strip(figure, "upper", 6, handles=panels[0].lines)
            return page.render(figure, "png")


def _figures(trace: Trace) -> tuple[float, float, float]:
    return float(np.abs(trace.velocity).max()), trace.drift, float(np.median(trace.step_time))


def _csv(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(head)
    writer.writerows(rows)
    return text.getvalue()
