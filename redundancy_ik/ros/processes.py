"""Runs our nodes as child processes, on loopback, in a ROS domain that nothing else uses."""

import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.settings.names import flatten

_DOMAINS = range(30, 100)
_REACH_OUT = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY")
_PR_SET_PDEATHSIG = 1
# Not `-m`: that imports from the working folder, which may hold our sources with no kernel built.
_RUN = (
    "import sys; sys.path[:] = filter(None, sys.path); "
    "from redundancy_ik.ros.{} import main; sys.exit(main())"
)


class Process(subprocess.Popen[bytes]):
    """A child whose output goes to a file."""

    log_path: Path

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def stop(self) -> None:
        self.terminate()
        try:
            self.wait(10.0)
        except subprocess.TimeoutExpired:
            self.kill()
            self.wait()


class Sandbox:
    """A context manager. Inside it this process's environment names the private domain too, so
    that a ``Client`` finds the children. On the way out they are all ended.

    Attributes:
        variables: what another terminal has to export to join in.
    """

    def __init__(self) -> None:
        self.processes: list[Process] = []

    def __enter__(self) -> "Sandbox":
        from rclpy.impl.implementation_singleton import rclpy_implementation

        loopback = loopback_variables(ctypes.CDLL(rclpy_implementation.__file__))
        self.domain, self._claim = _claim_domain()
        self.variables = {"ROS_DOMAIN_ID": str(self.domain), **loopback}
        self._folder = tempfile.TemporaryDirectory(prefix="redundancy_ik_")
        self.folder = Path(self._folder.name)
        changes = dict.fromkeys(_REACH_OUT) | self.variables
        changes["AMENT_PREFIX_PATH"] = os.environ.get("AMENT_PREFIX_PATH", sys.prefix)
        self._before = {key: os.environ.get(key) for key in changes}
        _set_environment(changes)
        return self

    def __exit__(self, *_: object) -> None:
        try:
            for process in reversed(self.processes):
                process.stop()
        finally:
            _set_environment(self._before)
            self._folder.cleanup()
            self._claim.close()

    def start(
        self,
        program: str,
        parameters: Mapping[str, Any] | None = None,
        ros_args: Sequence[str] = (),
    ) -> Process:
        """Starts ``"node"``, ``"sim"``, ``"gazebo"`` or ``"watchdog"``."""
        command = [sys.executable, "-c", _RUN.format(program), "--ros-args", *ros_args]
        if parameters:
            path = self.folder / f"{len(self.processes)}.yaml"
            values = flatten(parameters) | {"use_sim_time": parameters.get("use_sim_time", False)}
            values = {key: _for_ros(value) for key, value in values.items()}
            document = {"/**": {"ros__parameters": values}}
            path.write_text(yaml.dump(document, Dumper=_Dumper, width=sys.maxsize))
            command += ["--params-file", str(path)]
        return self.run(command)

    def run(self, command: Sequence[str]) -> Process:
        """Starts any command. Call it from the main thread: the child ends with the caller."""
        log_path = self.folder / f"{len(self.processes)}.log"
        with log_path.open("wb") as log:
            process = Process(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "ROS_LOG_DIR": str(self.folder)},
                start_new_session=True,  # so that Ctrl-C reaches us alone, and we end them in order
                preexec_fn=ending_with_us(signal.SIGTERM),
            )
        process.log_path = log_path
        self.processes.append(process)
        return process

    def check(self) -> None:
        """Raises with the output of a child that has failed."""
        for process in self.processes:
            if (process.poll() or 0) > 0:
                raise RedundancyIKError(f"a child process failed:\n{process.log().strip()}")


def ending_with_us(number: int) -> Callable[[], Any]:
    """The ``preexec_fn`` of a child that is to get this signal when the calling thread ends."""
    prctl = getattr(ctypes.CDLL(None), "prctl", lambda *_: 0)
    return lambda: prctl(_PR_SET_PDEATHSIG, number)


def loopback_variables(rcl: ctypes.CDLL) -> dict[str, str]:
    """The environment that keeps ROS on this computer. ``rcl`` is a library linked against it.

    Humble reads only ``ROS_LOCALHOST_ONLY``. The releases that have a discovery range warn of it.
    """
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    has_range = hasattr(rcl, "rcl_get_automatic_discovery_range")
    return variables if has_range else variables | {"ROS_LOCALHOST_ONLY": "1"}


class _Dumper(yaml.SafeDumper):
    """Quotes all text, which ROS would otherwise take for true if it is a y."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


def _for_ros(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):  # ROS takes lists of one type only
        return [float(item) if isinstance(item, int | float) else item for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _set_environment(values: Mapping[str, str | None]) -> None:
    for key, value in values.items():
        if value is None:
            os.environ.pop(key, None)
        else:
            os.environ[key] = value


def _claim_domain() -> tuple[int, socket.socket]:
    """A domain whose first DDS port is free, and a bound port that keeps other sandboxes off it."""
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        base = 7400 + 250 * domain
        claim = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", base + 9))  # DDS leaves this one unused
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", base + 10))
        except OSError:
            claim.close()
        else:
            return domain, claim
    raise RedundancyIKError("no ROS domain is free")
