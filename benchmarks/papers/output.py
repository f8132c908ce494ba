"""Tables and figures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from redundancy_ik.report.page import legend_strip


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if 0.0 < abs(value) < 1e-3:
        return f"{value:.0e}".replace("e-0", "e-")
    return f"{value:.0f}" if abs(value) >= 100.0 else f"{value:.3g}"


@contextmanager
def panels(
    path: Path, columns: int, rows: int = 1, height: float = 3.2, legend: int = 0, **options: Any
) -> Iterator[Any]:
    """Yields a flat array of axes, then saves their figure. With ``legend``, the labels go below
    the axes, each once, in that many columns."""
    figure = Figure(figsize=(10.0, height), layout=None if legend else "constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    yield axes
    if legend:
        lines = {line.get_label(): line for a in axes for line in a.get_legend_handles_labels()[0]}
        legend_strip(figure, "lower", legend, handles=list(lines.values()))
    figure.savefig(path, dpi=90)
