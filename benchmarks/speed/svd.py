"""The warm-started SVD of a moving Jacobian, against LAPACK's."""

from collections.abc import Callable
from time import perf_counter_ns
from typing import Any

import numpy as np

from benchmarks.speed import workloads
from benchmarks.speed.contenders.base import DT, Array
from benchmarks.speed.contenders.ours import Contender
from benchmarks.speed.report import TIME_COLUMNS, Report, number, spread
from benchmarks.speed.turns import BLOCK, take_turns
from redundancy_ik import RedundancyIKError, kernel

_NUMPY = "`numpy.linalg.svd`"


class _Calls:
    """Times a function on one matrix after another."""

    def __init__(self, function: Callable[[Array], Any], matrices: list[Array]) -> None:
        self._function, self._matrices, self._count = function, matrices, 0

    def run(self, steps: int) -> tuple[Array, Array]:
        times, function = [], self._function
        for index in range(self._count, self._count + steps):
            matrix = self._matrices[index % len(self._matrices)]
            started = perf_counter_ns()
            function(matrix)
            times.append(perf_counter_ns() - started)
        self._count += steps
        return 1e-3 * np.array(times), np.empty(0)


def run(report: Report) -> None:
    workload = workloads.with_full_gain(workloads.panda())
    panda = Contender(workload)
    robot, path = panda.controller.robot, panda.run(workloads.LAP)[1]
    matrices = [np.ascontiguousarray(robot.frame_jacobian(q, workload.frames[0])) for q in path]
    calls = {_NUMPY: _Calls(lambda matrix: np.linalg.svd(matrix, full_matrices=False), matrices)}
    checks: dict[str, tuple[Any, Any]] = {_NUMPY: ("", "")}
    for isa in kernel.instruction_sets():
        for name, max_sweeps in ((isa, 0), (f"{isa}, one sweep", 1)):
            factors = np.zeros((6, 6)), np.zeros(6), np.zeros((6, 7))
            svd = kernel.Svd(*factors, max_sweeps=max_sweeps, isa=isa)
            calls[name], checks[name] = (
                _Calls(svd.decompose, matrices),
                _check(svd, factors, matrices),
            )
        if not checks[isa][1] < 1e-10:
            raise RedundancyIKError(f"the {isa} SVD is off by {checks[isa][1]:g}")

    rounds = report.rounds(200)
    times = {name: spread(s.times) for name, s in take_turns(calls, rounds, "svd").items()}
    report.text(
        "# The SVD of a moving Jacobian",
        f"The Panda's 6×7 Jacobian, every {1e3 * DT:g} ms along its workload, in {rounds} turns of "
        f"{BLOCK} calls from Python. Each call gives U, Σ and Vᵀ. The error is the largest in the "
        "singular values (against LAPACK's), in UΣVᵀ and in the orthogonality of V. By default the "
        "kernel sweeps until it converges; `svd.max_sweeps: 1` fixes its time.",
    )
    rows = []
    for name, (median, high) in times.items():
        scalar = times["scalar" + ", one sweep" * name.endswith("sweep")][0]
        ratios = (f"{number(other / median)}×" for other in (times[_NUMPY][0], scalar))
        rows.append((name, median, high, *ratios, *checks[name]))
    header = "", *TIME_COLUMNS, "faster than NumPy", "faster than scalar", "mean sweeps", "error"
    report.table(header, rows)
    best = kernel.instruction_sets()[0]
    report.at_least(f"NumPy's time over ours ({best})", times[_NUMPY][0] / times[best][0], 5.0)


def _check(
    svd: kernel.Svd, factors: tuple[Array, ...], matrices: list[Array]
) -> tuple[float, float]:
    """The mean number of sweeps and the largest error, once it is warm."""
    (u, s, vt), sweeps, errors = factors, [], []
    for matrix in matrices[-20:]:
        svd.decompose(matrix)
    for matrix in matrices:
        sweeps.append(svd.decompose(matrix))
        values = np.linalg.svd(matrix, compute_uv=False)
        residuals = s - values, u * s @ vt - matrix, vt @ vt.T - np.eye(len(s))
        errors += [np.abs(residual).max() for residual in residuals]
    return float(np.mean(sweeps)), float(np.max(errors))
