"""``solve --samples``: files of targets in, and a file of joint positions out."""

import argparse
import csv
import io
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, listed
from redundancy_ik.cli.path_file import PathFile
from redundancy_ik.cli.path_tasks import led_tasks
from redundancy_ik.control.controller import Controller
from redundancy_ik.planning.sequence import MAX_STEP, Solutions
from redundancy_ik.report.output import make_folder, printable, write_file

OUTPUT = Path("out/solve/joints.csv")
_QUIET = 5.0  # s between lines of progress, where there is no terminal


def solve_files(
    controller: Controller, files: Sequence[tuple[str, str]], start: Array, args: argparse.Namespace
) -> bool:
    """``files`` has a task's name, or none, with each. Returns whether all samples were met."""
    output = (args.output or OUTPUT).expanduser()
    step = MAX_STEP.default if args.max_step is None else args.max_step
    step = MAX_STEP.check(step, "--max-step")
    targets, times = _read(controller, files, start)
    if output.is_dir():
        raise RedundancyIKError(f"--output must name a file, but '{output}' is a folder")
    for given in (args.urdf, args.config or args.urdf, *(file for _, file in files)):
        path = Path(given).expanduser()
        if output.exists() and path.exists() and path.samefile(output):
            raise RedundancyIKError(f"--output would overwrite the input '{given}'")
    make_folder(output.parent)
    if not args.start:
        start = _first_row(controller, targets, start)
    with _progress(len(next(iter(targets.values())))) as show:
        found = controller.solve_sequence(start, targets, step, show)
    write_file(output, _table(controller.robot.joint_names, times, found))
    print(_summary(controller, found, output, args.json))
    return bool(found.reached.all())


def _read(
    controller: Controller, files: Sequence[tuple[str, str]], start: Array
) -> tuple[dict[str, list[Any]], Array | None]:
    """Each task's targets; and the times, if there are any."""
    targets: dict[str, list[Any]] = {}
    times, counts = None, []
    controller.kinematics.update(start)
    for name, path in files:
        file = PathFile(path)
        for task in led_tasks(controller, name, file.has_position, file.has_rotation):
            if task.name in targets or task.has_goal:
                raise RedundancyIKError(f"'{task.name}' is given two goals")
            if not task.settings["enabled"]:
                raise RedundancyIKError(f"'{task.name}' is disabled")
            poses = file.poses(task, task.current_pose(controller.kinematics).rotation)
            targets[task.name] = [task.part_of(pose) for pose in poses]
        counts.append(len(poses))
        if counts[-1] != counts[0]:
            has = listed(f"'{each[1]}' has {n}" for each, n in zip(files, counts, strict=False))
            raise RedundancyIKError(f"the files need equally many rows, but {has}")
        if file.has_times and len(poses) > 1:
            own = file.times()
            if times is not None and np.abs(own - times).max() > 1e-6:
                raise RedundancyIKError(f"'{path}' has other times than the file before it")
            times = own
        file.warn_of_unread_columns()
    return targets, times


def _first_row(controller: Controller, targets: dict[str, list[Any]], start: Array) -> Array:
    """What ``solve`` finds for the first sample."""
    for name, some in targets.items():
        controller.tasks[name].set_target(some[0])
    return controller.solve(start).q


def _table(joints: Sequence[str], times: Array | None, found: Solutions) -> str:
    """The prefix keeps a spreadsheet from taking a joint's name for a formula or a number."""
    columns: list[tuple[str, Any]] = [] if times is None else [("time_s", times)]
    columns += [(f"q_{name}", q) for name, q in zip(joints, found.q.T, strict=True)]
    columns += [("reached", 1 * found.reached), ("is_clear", 1 * found.is_clear)]
    writer = csv.writer(text := io.StringIO())
    writer.writerow(name for name, _ in columns)
    writer.writerows(zip(*(values.tolist() for _, values in columns), strict=True))
    return text.getvalue()


def _summary(controller: Controller, found: Solutions, output: Path, as_json: bool) -> str:
    count, met, clear = len(found.q), int(found.reached.sum()), int(found.is_clear.sum())
    steps = map(controller.robot.base.difference, found.q, found.q[1:])
    step = float(np.abs(list(steps)).max(initial=0.0))
    if as_json:
        figures = {"samples": count, "reached": met, "clear": clear, "largest_step": step}
        return json.dumps(figures | {"output": str(output.absolute())})
    lines = [f"{met:,} of {count:,} samples are met. The largest joint step is {step:.3f}."]
    if met < count:
        first = np.argmin(found.reached) + 1
        lines.append(f"The others have the nearest posture. The first of them is number {first}.")
    if clear < count:
        lines.append(f"{count - clear:,} rows are inside the margin of a collision or constraint.")
    return "\n".join([*lines, f"Wrote {printable(str(output.absolute()))}"])


@contextmanager
def _progress(count: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and elsewhere a line now and then."""
    shown = time.monotonic()

    def show(done: int) -> None:
        nonlocal shown
        bar.update(done - bar.n)
        if bar.disable and time.monotonic() - shown >= _QUIET:
            shown = time.monotonic()
            print(f"{done:,} of {count:,} samples ...", file=sys.stderr)

    with tqdm(total=count, unit=" samples", leave=False, disable=None) as bar:
        yield show
