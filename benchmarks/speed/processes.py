"""Each contender in a process of its own, and each peer in a virtual environment."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from benchmarks.speed.contenders.base import Array, Workload
from benchmarks.speed.contenders.pose_solving import Poses
from benchmarks.speed.contenders.route_planning import Scenes
from redundancy_ik import RedundancyIKError

_ROOT = Path(__file__).resolve().parents[2]
_SHARED = ".venv-peers", ("pin-pink==4.4.0", "mink==1.3.0", "daqp")
_ENVIRONMENTS = {
    "pink": _SHARED,
    "mink": _SHARED,
    "placo": (".venv-placo", ("placo==0.10.2",)),  # it needs an older Pinocchio
    "embodik": (".venv-embodik", ("embodik==0.23.2",)),
    "optik": (".venv-optik", ("optik-py==0.5.0", "numpy")),
    "roboplan": (".venv-roboplan", ("roboplan-rrt==0.7.0",)),
}


class Worker:
    """A context manager, with the ``version`` and ``run`` of the contender in that process.

    All workers are held to the same core.
    """

    def __init__(self, name: str, workload: Workload | Poses | Scenes) -> None:
        self._name, self._workload = name, workload

    def __enter__(self) -> "Worker":
        is_peer = self._name in _ENVIRONMENTS
        python = _installed(*_ENVIRONMENTS[self._name]) if is_peer else sys.executable
        self._process = subprocess.Popen(
            [python, "-m", "benchmarks.speed.contenders.worker", self._name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=_ROOT,
            env=_without_our_paths() if is_peer else None,
        )
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self._process.pid, {max(os.sched_getaffinity(0))})
        self.version: str = self._ask(self._workload)
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def run(self, steps: int) -> tuple[Array, Array]:
        return self._ask(steps)

    def _ask(self, question: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        with suppress(EOFError, BrokenPipeError):
            pickle.dump(question, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        raise RedundancyIKError(f"the contender '{self._name}' failed: see its output above")


def _installed(name: str, requirements: tuple[str, ...]) -> str:
    """The Python of that environment, which is set up on first use."""
    folder, wanted = _ROOT / name, "\n".join(requirements)
    python, record = str(folder / "bin/python"), folder / "installed"
    if not record.exists() or record.read_text() != wanted:
        print(f"Installing {', '.join(requirements)} into {name}", file=sys.stderr)
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        for command in ([sys.executable, "-m", "venv", str(folder)], [*install, *requirements]):
            if subprocess.run(command, env=_without_our_paths()).returncode:
                raise RedundancyIKError(f"cannot set up {name}: see the output above")
        record.write_text(wanted)
    return python


def _without_our_paths() -> dict[str, str]:
    """A sourced ROS installation would lend the peers its own Pinocchio."""
    return {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "LD_LIBRARY_PATH")}
