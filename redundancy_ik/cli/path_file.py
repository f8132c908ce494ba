"""Reads a timed path from a CSV file, as people and spreadsheets write them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.base.errors import RedundancyIKError, brief, listed
from redundancy_ik.base.files import read_text
from redundancy_ik.cli.goal import pointing_axis
from redundancy_ik.tasks.cartesian import CartesianTask

_QUATERNION, _RPY = ("qx", "qy", "qz", "qw"), ("roll", "pitch", "yaw")
_DIRECTION = ("dx", "dy", "dz")
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180.0, "°": math.pi / 180.0}
_UNITS: dict[str, dict[str, float]] = {
    "time": {"s": 1.0, "sec": 1.0, "ms": 1e-3},
    **dict.fromkeys("xyz", _LENGTHS),
    **dict.fromkeys(_RPY, _ANGLES),
    **{name: {} for name in (*_QUATERNION, *_DIRECTION)},
}
# A name, and perhaps a unit as in "x [mm]", "x (mm)", "x/mm" or "x_mm". NumPy puts a # in front.
_HEADING = re.compile(r"#?\s*([a-z]+)(?:\s*[\[(]\s*(.*?)\s*[\])]|\s*[/_ ]\s*(\S+))?")
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[+-]?[0-9]+)?")
_SEPARATORS = ",;\t| "


class _Column(NamedTuple):
    place: int
    heading: str
    unit: str


def read_path(file: str, task: CartesianTask) -> tuple[Array, list[pin.SE3]]:
    """The times in s, and a whole pose for each, of which the task takes its part."""
    text = read_text(file)
    try:
        table = _Table(text)
        times, poses = table.numbers(["time"])[:, 0], _poses(table, task)
        if len(times) < 2:
            raise RedundancyIKError("a path needs two rows or more below its header")
        for i in np.flatnonzero(np.diff(times) <= 0.0)[:1] + 1:
            raise RedundancyIKError(
                f"line {table.lines[i]}: times must rise, but {times[i]:g} s follows "
                f"{times[i - 1]:g} s"
            )
    except (RedundancyIKError, csv.Error) as error:
        raise RedundancyIKError(f"'{file}': {error}") from None
    return times, poses


def _poses(table: "_Table", task: CartesianTask) -> list[pin.SE3]:
    count = len(table.lines)
    positions, rotations = np.zeros((count, 3)), [np.eye(3)] * count
    if task.uses_position and (axes := list(task.settings["axes"])):
        positions[:, ["xyz".index(axis) for axis in axes]] = table.numbers(axes)
    if task.uses_rotation and task.settings["rotation_axes"]:
        forms = [_QUATERNION, _RPY, *[_DIRECTION] * bool(pointing_axis(task.settings))]
        given = [form for form in forms if table.columns.keys() & set(form)]
        if len(given) != 1:
            choices = "; or ".join(map(listed, forms))
            raise RedundancyIKError(f"task '{task.name}' needs one orientation, in: {choices}")
        rotations = _rotations(table, given[0], task)
    return [pin.SE3(*pose) for pose in zip(rotations, positions, strict=True)]


def _rotations(table: "_Table", form: Sequence[str], task: CartesianTask) -> list[Array]:
    if form is _RPY:
        axes = ["xyz".index(axis) for axis in task.settings["rotation_axes"]]
        used = [i for i in range(3) if i in axes or _RPY[i] in table.columns]
        angles = np.zeros((len(table.lines), 3))
        angles[:, used] = table.numbers([_RPY[i] for i in used])
        return [pin.rpy.rpyToMatrix(row) for row in angles]
    values = table.numbers(form)
    sizes = np.linalg.norm(values, axis=1)
    for i in np.flatnonzero(sizes < 1e-3)[:1]:
        raise RedundancyIKError(f"line {table.lines[i]}: {listed(form)} must not all be zero")
    if form is _QUATERNION:
        return [pin.Quaternion(row).matrix() for row in values / sizes[:, None]]
    rotations, axis = [np.eye(3)], np.array(pointing_axis(task.settings), dtype=float)
    for direction in values:  # by the least turn from the one before
        turn = pin.Quaternion.FromTwoVectors(rotations[-1] @ axis, direction).normalized()
        rotations.append(turn.matrix() @ rotations[-1])
    return rotations[1:]


class _Table:
    """The header is the first line that names the time and another column. It shows the separator.

    Attributes:
        columns: those with a name that we know.
        lines: the line number of each row.
    """

    def __init__(self, text: str) -> None:
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").rstrip("\x1a\0")
        lines = [line.strip(" ") for line in io.StringIO(text, newline=None).read().split("\n")]
        top, separator, header = _find_header(lines)
        self.columns: dict[str, _Column] = {}
        for place, heading in enumerate(header):
            if name := _name_of(heading):
                if name[0] in self.columns:
                    raise RedundancyIKError(f"line {top}: two columns are named {name[0]}")
                self.columns[name[0]] = _Column(place, heading, name[1])
        self.lines: list[int] = []
        self._rows: list[list[str]] = []
        self._mark = ""  # the decimal mark, once one has been seen
        reader = csv.reader((f"{line}\n" for line in lines[top:]), **_dialect(separator))
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if not any(cells) or _is_comment(cells) or cells == header:
                continue
            if any(cells[len(header) :]):
                raise RedundancyIKError(
                    f"line {top + reader.line_num} has {len(cells)} values for {len(header)} "
                    "columns" + ". With decimal commas, separate by semicolons" * (separator == ",")
                )
            self.lines.append(top + reader.line_num)
            self._rows.append(cells + [""] * (len(header) - len(cells)))

    def numbers(self, names: Sequence[str]) -> Array:
        """Those columns, in s, m and rad."""
        if missing := [name for name in names if name not in self.columns]:
            raise RedundancyIKError(
                f"the header lacks {listed(missing)}. It has {listed(self.columns)}"
            )
        values = np.empty((len(self.lines), len(names)))
        for j, name in enumerate(names):
            place, heading, unit = self.columns[name]
            if unit and unit not in _UNITS[name]:
                known = listed(_UNITS[name]) or "none"
                raise RedundancyIKError(f"unknown unit in {brief(heading)}. Valid: {known}")
            for i, cells in enumerate(self._rows):
                values[i, j] = self._number(cells[place], f"line {self.lines[i]}, column {name}")
            values[:, j] *= _UNITS[name].get(unit, 1.0)
        return values

    def _number(self, cell: str, where: str) -> float:
        if not (_NUMBER.fullmatch(cell.lower()) and abs(float(cell.replace(",", "."))) <= LARGEST):
            raise RedundancyIKError(f"{where}: expected a number, got {brief(cell)}")
        mark = "," if "," in cell else "." if "." in cell else self._mark
        if self._mark not in ("", mark):
            raise RedundancyIKError(
                f"{where}: {brief(cell)} has '{mark}' where earlier numbers have '{self._mark}'. "
                "Use one decimal mark, and no thousands separator"
            )
        self._mark = mark
        return float(cell.replace(",", "."))


def _find_header(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """Its line number, its separator and its cells."""
    for number, line in enumerate(lines[:200], 1):
        for separator in _SEPARATORS:
            shown = line.lstrip("# ") if separator == " " else line
            cells = [cell.strip() for cell in next(csv.reader([shown], **_dialect(separator)), [])]
            names = [name[0] for name in map(_name_of, cells) if name]
            is_prose = separator == " " and len(names) < len(cells)
            if "time" in names and len(names) > 1 and not is_prose:
                return number, separator, cells
    raise RedundancyIKError("no header was found. The first line must be like: time,x,y,z")


def _is_comment(cells: Sequence[str]) -> bool:
    """A row of numbers whose first cell is a spreadsheet's error, such as #N/A, is none."""
    is_error = re.fullmatch(r"#([^\W\d]\S*|#+)", cells[0]) and any(map(_NUMBER.fullmatch, cells))
    return cells[0].startswith("#") and not is_error


def _dialect(separator: str) -> dict[str, Any]:
    return {"delimiter": separator, "skipinitialspace": True}


def _name_of(heading: str) -> tuple[str, str] | None:
    """The name and the unit, for a column that we know."""
    if not (found := _HEADING.fullmatch(heading.lower())):
        return None
    name = "time" if found[1] == "t" else found[1]
    return (name, found[2] or found[3] or "") if name in _UNITS else None
