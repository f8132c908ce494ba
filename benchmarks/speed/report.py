"""One part's page: its tables, plots and targets, and the machine they were measured on."""

import os
import platform
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from redundancy_ik.base.arrays import Array
from redundancy_ik.kernel import instruction_sets

TIME_COLUMNS = ("median (µs)", "99th percentile (µs)")


class Report:
    """Also carries the command's options to the part.

    Attributes:
        missed: the targets that were not met.
    """

    def __init__(
        self, part: str, folder: Path, quick: bool, minutes: float, scenes: Path | None = None
    ) -> None:
        self.scenes = scenes
        self.path, self.minutes = folder / f"{part}.md", minutes
        self.missed: list[str] = []
        self._part, self._quick, self._load = part, quick, os.getloadavg()[0]
        self._blocks: list[str] = []
        self._targets: list[tuple[str, ...]] = []
        folder.mkdir(parents=True, exist_ok=True)

    def rounds(self, full: int) -> int:
        return max(1, full // 10) if self._quick else full

    def text(self, *paragraphs: str) -> None:
        self._blocks += paragraphs

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        self._blocks.append(_table(header, rows))

    def plot(self, figure: Figure, caption: str) -> None:
        figure.savefig(self.path.with_suffix(".png"), dpi=110)
        self._blocks.append(f"![{caption}]({self._part}.png)")

    def at_least(self, what: str, value: float, bound: float, unit: str = "×") -> None:
        self._target(what, f"at least {bound:g}{unit}", number(value) + unit, value >= bound)

    def at_most(self, what: str, value: float, bound: float, unit: str = "×") -> None:
        self._target(what, f"at most {bound:g}{unit}", number(value) + unit, value <= bound)

    def write(self) -> str:
        targets = _table(("what", "target", "measured", "result"), self._targets)
        command = f"python -m benchmarks.speed {self._part}" + " --quick" * self._quick
        command += f" --minutes {self.minutes:g}" * (self._part == "soak")
        machine = (
            f"Measured by `{command}` on {_processor()} ({platform.machine()}, {os.cpu_count()} "
            f"cores, load {self._load:.1f} at the start), with one BLAS thread. Python "
            f"{platform.python_version()}, NumPy {np.__version__}, Pinocchio {pin.__version__}, "
            f"redundancy_ik {version('redundancy_ik')} with the instruction sets "
            f"{', '.join(instruction_sets())}."
        )
        page = "\n\n".join([*self._blocks, "## Targets", targets, machine]) + "\n"
        self.path.write_text(page, encoding="utf-8")
        return page

    def _target(self, what: str, target: str, measured: str, met: bool) -> None:
        self._targets.append((what, target, measured, "met" if met else "**missed**"))
        if not met:
            self.missed.append(f"{what}: {measured}, not {target}")


def number(value: float) -> str:
    """Three significant digits, or the whole number; an exponent only for tiny values."""
    if abs(value) >= 100.0:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if abs(value) >= 1e-3 else f"{value:.1g}"


def percent(flags: ArrayLike) -> str:
    """The share that is true. It reads 0% or 100% only if it is exactly that."""
    share = 100.0 * float(np.mean(np.asarray(flags)))
    return f"{share:.0f}%" if share in (0.0, 100.0) else f"{np.clip(share, 0.01, 99.99):.2f}%"


def spread(times: Array) -> tuple[float, float]:
    """The values for ``TIME_COLUMNS``."""
    median, high = np.percentile(times, (50, 99)) if len(times) else (np.nan, np.nan)
    return float(median), float(high)


def _table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([number(c) if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor() or "an unnamed processor"
