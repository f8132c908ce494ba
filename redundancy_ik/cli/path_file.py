"""Reads a path from a CSV file, as people and spreadsheets write them."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import LARGEST, Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, brief, listed
from redundancy_ik.base.files import read_text
from redundancy_ik.cli.goal import pointing_axis
from redundancy_ik.tasks.cartesian import CartesianTask

_QUATERNION, _RPY = ("qx", "qy", "qz", "qw"), ("roll", "pitch", "yaw")
_DIRECTION = ("dx", "dy", "dz")
_TURNS = {*_QUATERNION, *_RPY, *_DIRECTION}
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
# A heading that is not read, and yet seems to be the time's.
_TIMELIKE = re.compile(r"time|stamp|duration|^(nano|milli)?sec|[\[(/_]\s*(s|sec|ms|us|ns)\b")
_SEPARATORS = ",;\t| "


class _Column(NamedTuple):
    place: int
    heading: str
    unit: str


class PathFile:
    """A file that has been read, and whose columns have yet to be chosen for a task.

    Attributes:
        has_position, has_rotation, has_times: whether it has any column of that part.
    """

    def __init__(self, file: str) -> None:
        self._file, text = file, read_text(file)
        with self._naming_the_file():
            self._table = _Table(text)
            if not self._table.lines:
                raise RedundancyIKError("it has no rows below its header")
        self.has_position = bool(self._table.columns.keys() & set("xyz"))
        self.has_rotation = bool(self._table.columns.keys() & _TURNS)
        self.has_times = "time" in self._table.columns

    @property
    def is_timed(self) -> bool:
        """To overlook a column of times would move the robot at full speed, so a doubtful one
        counts, and ``times`` refuses it."""
        headings = self._table.unread.values()
        return self.has_times or any(_TIMELIKE.search(h.lower()) for h in headings)

    def times(self) -> Array:
        """In s. There are at least two, and they rise."""
        with self._naming_the_file():
            times, lines = self._table.numbers(["time"])[:, 0], self._table.lines
            if len(times) < 2:
                raise RedundancyIKError("a path needs two rows or more below its header")
            for i in np.flatnonzero(np.diff(times) <= 0.0)[:1] + 1:
                raise RedundancyIKError(
                    f"line {lines[i]}: times must rise, but {times[i]:g} s follows "
                    f"{times[i - 1]:g} s"
                )
        return times

    def poses(self, task: CartesianTask, start: Array | None = None) -> list[pin.SE3]:
        """A whole pose for each row, of which the task takes its part.

        Args:
            start: the frame's rotation. It stays if the file has none, and directions turn from it.
        """
        with self._naming_the_file():
            return _poses(self._table, task, start)

    def warn_of_unread_columns(self) -> None:
        names = [h or f"number {place + 1}" for place, h in self._table.unread.items()]
        if names:
            message = f"'{self._file}': these columns are ignored: {listed(map(brief, names))}"
            warnings.warn(message, RedundancyIKWarning, stacklevel=1)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (RedundancyIKError, csv.Error) as error:
            raise RedundancyIKError(f"'{self._file}': {error}") from None


def _poses(table: "_Table", task: CartesianTask, start: Array | None) -> list[pin.SE3]:
    count = len(table.lines)
    positions, rotations = np.zeros((count, 3)), [np.eye(3) if start is None else start] * count
    if task.uses_position and (axes := list(task.settings["axes"])):
        positions[:, ["xyz".index(axis) for axis in axes]] = table.numbers(axes)
    if task.uses_rotation and task.settings["rotation_axes"]:
        forms = [_QUATERNION, _RPY, *[_DIRECTION] * bool(pointing_axis(task.settings))]
        given = [form for form in forms if table.columns.keys() & set(form)]
        if len(given) == 1:
            rotations = _rotations(table, given[0], task, rotations[0])
        elif start is None or not task.uses_position or table.columns.keys() & _TURNS:
            choices = "; or ".join(map(listed, forms))
            if not given and table.columns.keys() & set(_DIRECTION):
                choices += (
                    f". A direction needs an axis task, or a pose's task.{task.name}.free_axis"
                )
            raise RedundancyIKError(f"task '{task.name}' needs one orientation, in: {choices}")
    return [pin.SE3(*pose) for pose in zip(rotations, positions, strict=True)]


def _rotations(
    table: "_Table", form: Sequence[str], task: CartesianTask, start: Array
) -> list[Array]:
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
    rotations, axis = [start], np.array(pointing_axis(task.settings), dtype=float)
    for direction in values:  # by the least turn from the one before
        turn = pin.Quaternion.FromTwoVectors(rotations[-1] @ axis, direction).normalized()
        rotations.append(turn.matrix() @ rotations[-1])
    return rotations[1:]


class _Table:
    """The header shows the separator.

    Attributes:
        columns: those with a name that we know.
        lines: the line number of each row.
        unread: by place, the headings of the columns that have values and have not been read.
    """

    def __init__(self, text: str) -> None:
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").rstrip("\x1a\0")
        lines = [line.strip(" ") for line in io.StringIO(text, newline=None).read().split("\n")]
        top, separator, header = _find_header(lines)
        self._header = header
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
        self.unread = {
            place: heading
            for place, heading in enumerate(header)
            if any(cells[place] for cells in self._rows)
        }

    def numbers(self, names: Sequence[str]) -> Array:
        """Those columns, in s, m and rad."""
        if missing := [name for name in names if name not in self.columns]:
            has = listed(map(brief, filter(None, self._header)))
            raise RedundancyIKError(f"the header lacks {listed(missing)}. It has {has}")
        values = np.empty((len(self.lines), len(names)))
        for j, name in enumerate(names):
            place, heading, unit = self.columns[name]
            self.unread.pop(place, None)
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
    """Its line number, its separator and its cells. It is the first line that names the time and
    another column; or if there is none, the first that names two columns."""
    untimed = []
    for number, line in enumerate(lines[:200], 1):
        for separator in _SEPARATORS:
            shown = line.lstrip("# ") if separator == " " else line
            cells = [cell.strip() for cell in next(csv.reader([shown], **_dialect(separator)), [])]
            names = [name[0] for name in map(_name_of, cells) if name]
            is_prose = separator == " " and len(names) < len(cells)
            if len(names) > 1 and not is_prose:
                if "time" in names:
                    return number, separator, cells
                untimed.append((number, separator, cells))
    if not untimed:
        raise RedundancyIKError("no header was found. The first line must be like: time,x,y,z")
    return untimed[0]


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
