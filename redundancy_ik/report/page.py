"""Self-contained HTML pages with tables and plots. All text that goes in is escaped."""

import base64
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from html import escape
from typing import Any, Literal

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from redundancy_ik.report.output import Table, printable

COLORS = (
    *("#0d949e", "#e8710a", "#5b5fc7", "#c2255c", "#5c940d", "#1c7ed6"),
    *("#d4a106", "#8d5524", "#ae3ec9", "#495057", "#f783ac", "#63c9a5"),
)

_PLOT_STYLE: dict[Any, Any] = {
    "axes.edgecolor": "#c5cbd3",
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "text.color": "#1f2630",
    "xtick.color": "#5c6675",
    "ytick.color": "#5c6675",
}

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"

_STYLE = """
body { margin: 0 auto; padding: 20px 24px 40px; max-width: 1200px; background: #f4f6f8;
  color: #1f2630; font: 15px/1.5 system-ui, sans-serif }
h1 { margin: 0; font-size: 24px }
p { margin: 4px 0 16px; color: #5c6675 }
section { margin-bottom: 16px; border: 1px solid #dfe3e8; border-radius: 10px; background: white;
  overflow-x: auto }
img { display: block; width: 100% }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 7px 14px; text-align: left }
th { color: #5c6675; font-size: 13px }
td { border-top: 1px solid #edf0f3 }
.number { text-align: right }
"""


def page(title: str, lead: str, parts: Sequence[str]) -> str:
    """``parts`` are HTML."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f'<link rel="icon" href="data:,">\n<title>{escape(title)}</title>',
            f"<style>{_STYLE}</style>\n<h1>{escape(title)}</h1>",
            paragraph(lead),
            *parts,
            "</html>\n",
        ]
    )


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(content: Table) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        kinds = [' class="number"' * (side == ">") for side in content.align]
        inner = (f"<{tag}{k}>{escape(cell)}</{tag}>" for k, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    rows = [row("th", content.head), *(row("td", cells) for cells in content.rows)]
    return "\n".join(["<section><table>", *rows, "</table></section>"])


@contextmanager
def plotting(width: float, height: float) -> Iterator[Figure]:
    """A figure in our style. Call ``render`` inside."""
    with matplotlib.rc_context(_PLOT_STYLE):
        yield Figure((width, height))


def literal(text: str) -> str:
    """A name for a plot, where dollar signs would start a formula."""
    return printable(text).replace("$", r"\$")


def legend_strip(
    figure: Figure, edge: Literal["upper", "lower"], columns: int, **options: Any
) -> None:
    """Puts a legend along an edge, and lays the axes out in the rest. Call it last, on a figure
    with no layout engine. It stands in for ``loc="outside ..."``, which needs matplotlib 3.7."""
    legend = figure.legend(loc=f"{edge} center", ncol=columns, **options)  # type: ignore[call-overload]
    renderer = FigureCanvasAgg(figure).get_renderer()
    box = legend.get_window_extent(renderer).transformed(figure.transFigure.inverted())
    bottom, top = (0.0, box.y0) if edge == "upper" else (box.y1, 1.0)
    for _ in range(2):  # axes of a fixed aspect change their ticks in the first pass
        figure.tight_layout(pad=0.6, rect=(0.0, bottom, 1.0, top))


def log_scale(axes: Any) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def render(figure: Figure, kind: Literal["png", "svg"]) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=140)
    return buffer.getvalue()


def image(data: bytes, description: str) -> str:
    kind = "png" if data.startswith(b"\x89PNG") else "svg+xml"
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'
