"""Runs the benchmarks, and writes one Markdown page for each."""

import argparse
import os
import sys
import time
from importlib import import_module
from pathlib import Path

PARTS = {
    "peers": "the step against Pink, mink, PlaCo and EmbodiK",
    "motion": "lag, error and smoothness on a stream of poses, against Pink and mink",
    "svd": "the warm SVD against NumPy's",
    "limits": "the step with limits binding, and with collision avoidance",
    "features": "the step with a stream, a path, a keep-in box, joint costs or a wheeled base",
    "timing": "how well paths are kept, and their times against toppra and Ruckig",
    "node": "the node's delay at 1 kHz against a bare rclpy node's",
    "scaling": "step time against joints and levels; growth at ten times the usual size",
    "poses": "solve on random reachable poses, against OptIK",
    "reach": "how many random poses are reached with reconfigure.enabled",
    "clutter": "goals among obstacles, against RoboPlan",
    "paths": "optimize_path on the tool paths of random joint splines",
    "soak": "the node's memory under churn; runs only when named",
}


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.speed",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:9}{what}" for name, what in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all but soak")
    parser.add_argument("--quick", action="store_true", help="a tenth of the rounds")
    parser.add_argument("--minutes", type=float, default=10.0, help="of the soak (default: 10)")
    parser.add_argument(
        "--scenes", type=Path, help="a folder of scenes for clutter (default: its own)"
    )
    parser.add_argument("--out", type=Path, default=Path("out/bench"), help="default: out/bench")
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part '{unknown[0]}': choose from {', '.join(PARTS)}")
    if not 0.5 <= options.minutes <= 24 * 60:
        parser.error("--minutes must be from 0.5 to 1440")

    # BLAS reads these when it is loaded, so nothing above may import NumPy.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from benchmarks.speed.report import Report
    from redundancy_ik import RedundancyIKError

    missed = []
    for part in options.parts or [name for name in PARTS if name != "soak"]:
        started = time.monotonic()
        report = Report(part, options.out, options.quick, options.minutes, options.scenes)
        try:
            import_module(f"benchmarks.speed.{part}").run(report)
        except RedundancyIKError as error:
            print(f"{part}: error: {error}", file=sys.stderr)
            return 1
        print(report.write())
        print(f"Wrote {report.path} after {time.monotonic() - started:.0f} s.\n", flush=True)
        missed += [f"  {part}: {target}" for target in report.missed]
    print("\n".join(["Targets missed:", *missed]) if missed else "All targets were met.")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
