"""Runs the papers' experiments, and writes each one's table and figure."""

import argparse
from importlib import import_module
from pathlib import Path

from tqdm import tqdm

EXPERIMENTS = {
    "choi": "Choi: a circle above a heading",
    "projector": "Baerlocher: the incremental projector (timed)",
    "effectors": "Baerlocher: two effectors on one chain",
    "figure": "Baerlocher: the 49-joint figure",
    "svd": "Maciejewski: Table 1 (timed)",
    "sweep": "Maciejewski: the error of one sweep",
    "loop": "Siciliano: open and closed loop",
    "laps": "Siciliano: repeatability",
    "damping": "Siciliano: damping through a singularity",
    "self_motion": "Siciliano: self-motion at the acceleration level",
    "snake": "Siciliano: a snake arm in a torus",
    "whole_path": "Siciliano: local against global optimisation",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.papers",
        description=__doc__,
        epilog="\n".join(f"  {name:12} {title}" for name, title in EXPERIMENTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="those to run (default: all)")
    parser.add_argument("--out", type=Path, default=Path("out/papers"), help="the output folder")
    arguments = parser.parse_args()
    if wrong := [name for name in arguments.names if name not in EXPERIMENTS]:
        parser.error(f"unknown experiment {wrong[0]!r}. Valid: {', '.join(EXPERIMENTS)}")
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the output folder: {error}")

    for name in (bar := tqdm(arguments.names or list(EXPERIMENTS), unit="experiment")):
        bar.set_description(name)
        table = import_module(f"benchmarks.papers.{name}").experiment(arguments.out)
        text = f"## {EXPERIMENTS[name]}\n\n{table.markdown()}\n"
        (arguments.out / f"{name}.md").write_text(text, encoding="utf-8")
        bar.write(text)
    print(f"Tables and figures are in {arguments.out}")


if __name__ == "__main__":
    main()
