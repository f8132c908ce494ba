"""Step time against the numbers of joints and levels."""

from itertools import product

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, ScalarFormatter
from tqdm import tqdm

from benchmarks.speed import growth, workloads
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.replay import active_bounds
from benchmarks.speed.report import Report, number, percent, spread
from benchmarks.speed.turns import BLOCK, take_turns

_JOINTS = (7, 14, 25, 50, 100, 200)
_LEVELS = (1, 2, 3, 5, 7, 10)


def run(report: Report) -> None:
    rounds, sizes = report.rounds(16), list(product(_JOINTS, _LEVELS))
    cases = {size: workloads.chain(*size) for size in tqdm(sizes, "scaling, targets", leave=False)}
    results = take_turns({size: Contender(cases[size]) for size in sizes}, rounds, "scaling")
    times = {size: spread(steps.times) for size, steps in results.items()}
    bound = [
        flag
        for size in tqdm(sizes, "scaling, replay", leave=False)
        for flag in active_bounds(cases[size], results[size]).bound
    ]
    report.text(
        "# Step time against joints and levels",
        "A serial chain follows smooth, reachable targets with the default settings. The first "
        "level is the tip's pose, each further one is the position of a link, and a posture lies "
        "below them all. On short chains the lower levels have no freedom left. Each cell is the "
        f"median and the 99th percentile in µs, of {rounds} turns of {BLOCK} steps, with the "
        f"setting of targets. A bound was active in {percent(bound)} of the steps.",
    )
    report.table(
        ("joints", *(f"{levels} level{'s' * (levels > 1)}" for levels in _LEVELS)),
        [(n, *(" / ".join(map(number, times[n, levels])) for levels in _LEVELS)) for n in _JOINTS],
    )
    figure = Figure((9.0, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for levels in _LEVELS:
        left.loglog(_JOINTS, [times[n, levels][0] for n in _JOINTS], "o-", label=levels)
    for n in _JOINTS:
        right.semilogy(_LEVELS, [times[n, levels][0] for levels in _LEVELS], "o-", label=n)
    left.set(xlabel="joints", xticks=_JOINTS, ylabel="median step (µs)")
    right.set(xlabel="levels above the posture", xticks=_LEVELS)
    for axes, title in ((left, "levels"), (right, "joints")):
        axes.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
        axes.yaxis.set(major_formatter=ScalarFormatter(), major_locator=LogLocator(subs=(1, 2, 5)))
        axes.legend(title=title, ncol=3, fontsize="small", loc="upper left")
        axes.grid(alpha=0.3, which="both")
        axes.margins(y=0.25)
    report.plot(figure, "Median step time against joints and levels")
    growth.run(report)
