"""Starts Gazebo's server and its window, and talks to the server."""

import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from redundancy_ik.ros.launching.failures import ErrorLog
from redundancy_ik.ros.physics.installation import SERVER, Gazebo
from redundancy_ik.ros.processes import ending_with_us

_POLL = 0.05  # s


class GazeboProcess:
    """A context manager. Gazebo's own topics stay on loopback, in a partition of their own unless
    ``GZ_PARTITION`` names one.

    Args:
        gazebo: the installation.
        folder: a temporary one, which becomes Gazebo's home.
        resources: more folders in which Gazebo looks for models.

    Attributes:
        partition: what Gazebo's tools need in ``GZ_PARTITION`` to reach this server.
    """

    def __init__(self, gazebo: Gazebo, folder: Path, resources: Sequence[Path]) -> None:
        self._gazebo, self._folder = gazebo, folder
        self._environment = environment = gazebo.environment()
        self.partition = environment.setdefault("GZ_PARTITION", folder.name)
        if os.path.isdir(models := os.path.expanduser("~/.gz/fuel")):
            environment.setdefault("GZ_FUEL_CACHE_PATH", models)
        environment.setdefault("XAUTHORITY", os.path.expanduser("~/.Xauthority"))
        paths = [*map(str, resources), environment.get("GZ_SIM_RESOURCE_PATH", "")]
        environment["GZ_SIM_RESOURCE_PATH"] = os.pathsep.join(filter(None, paths))
        environment["HOME"] = str(folder)
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._errors, self._read, self._told = ErrorLog(), 0, 0
        self._connection, self._theirs = Pipe()

    def __enter__(self) -> "GazeboProcess":
        descriptor = self._theirs.fileno()
        with self._theirs:
            self._start("server", [self._gazebo.python, SERVER, str(descriptor)], descriptor)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.kill()  # it has nothing to save, and heeds no other signal while it loads
            process.wait()
        self._connection.close()

    def open_window(self) -> bool:
        """Returns whether this installation has a window."""
        program = shutil.which("gz", path=self._environment.get("PATH"))
        prefix = Path(program or self._gazebo.python).parent.parent
        # Not `gz sim -g`: that runs the window as a child, which no signal of ours would reach.
        clients = sorted(prefix.glob("libexec/gz/sim*/gz-sim-gui-client"))
        if clients:
            self._start("window", [clients[-1]])
        return bool(clients)

    def window_fault(self) -> str:
        """Why the window has failed, once. Closing it is no fault."""
        if "window" not in self._processes or not self._processes["window"].poll():
            return ""
        code = self._processes.pop("window").returncode
        lines = (self._folder / "window.log").read_text(errors="replace").strip().splitlines()
        return " ".join([f"exit code {code}.", *lines[:3]])

    def exchange(self, message: Mapping[str, Any], meanwhile: Callable[[], None]) -> dict[str, Any]:
        """Returns the server's next report. While it loads or is paused, ``meanwhile`` is
        called."""
        try:
            self._connection.send(message)
            while not self._connection.poll(_POLL):
                meanwhile()
            return dict(self._connection.recv())
        except (EOFError, ConnectionError):
            code = self._processes["server"].wait()
        self.new_errors()
        raise self._errors.failure(f"Gazebo ended with exit code {code}")

    def new_errors(self) -> list[str]:
        """The error lines that the server has printed since the last call."""
        with (self._folder / "server.log").open("rb") as log:
            log.seek(self._read)
            self._errors.hear("server", log.read())
            self._read = log.tell()
        lines = self._errors.lines[self._told :]
        self._told += len(lines)
        return lines

    def _start(self, name: str, command: Sequence[str | Path], *descriptors: int) -> None:
        with (self._folder / f"{name}.log").open("wb") as log:
            self._processes[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env=self._environment,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for us, and we end it
                preexec_fn=ending_with_us(signal.SIGKILL),
            )
