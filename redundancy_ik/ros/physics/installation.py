"""Finds a Gazebo that has Python bindings, or installs one from conda-forge."""

import fcntl
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from redundancy_ik.base.errors import RedundancyIKError

VARIABLE = "REDUNDANCY_IK_GAZEBO"
SERVER = Path(__file__).with_name("server.py")
PACKAGES = (
    "python=3.11",
    "numpy",
    "gz-sim-python=10.1",
    "gz-math-python",
    "gz-transport-python",
    "gz-msgs-python",
)
_FROM_CONDA_FORGE = ("--override-channels", "--channel", "conda-forge", *PACKAGES)
_INSTALLERS = ("micromamba", "mamba", "conda")
_SIZE = "a download of about 820 MB, and 3.2 GB on disk"
_FINISHED = "redundancy_ik_installed"  # a conda prefix cannot be renamed into place
_ABSENT = 3  # the exit code of `server.py --check` in a Python without Gazebo


class Gazebo(NamedTuple):
    """An installation, known by the Python that imports it."""

    python: Path

    def environment(self) -> dict[str, str]:
        """Ours, fit for its programs. A conda prefix must not see ROS's libraries or modules."""
        environment, prefix = dict(os.environ), self.python.parent.parent
        if (prefix / "conda-meta").is_dir():
            for name in ("LD_LIBRARY_PATH", "PYTHONPATH", "PYTHONHOME", "GZ_CONFIG_PATH"):
                environment.pop(name, None)
            environment["PATH"] = os.pathsep.join([str(prefix / "bin"), *os.get_exec_path()])
            environment["OGRE2_RESOURCE_PATH"] = str(prefix / "lib/OGRE-Next")
            environment["PYTHONNOUSERSITE"] = "1"
        return environment | {"GZ_IP": "127.0.0.1", "OPENBLAS_NUM_THREADS": "1"}

    def is_present(self) -> bool:
        """Raises if it is there and does not load."""
        try:
            result = subprocess.run(
                [self.python, SERVER, "--check"],
                env=self.environment(),
                stdin=subprocess.DEVNULL,
                capture_output=True,
            )
        except OSError:
            return False
        if result.returncode not in (0, _ABSENT):
            lines = result.stderr.decode(errors="replace").strip().splitlines()
            raise RedundancyIKError(
                f"the Gazebo of {self.python} does not load: "
                f"{lines[-1] if lines else f'exit code {result.returncode}'}. Repair or remove "
                f"it, or name another in {VARIABLE}"
            )
        return result.returncode == 0


def find() -> Gazebo | None:
    """The one that the environment variable names, else an installed one, else our own."""
    if named := os.environ.get(VARIABLE):
        path = Path(named).expanduser().absolute()
        gazebo = Gazebo(path / "bin/python3" if path.is_dir() else path)
        if not gazebo.is_present():
            raise RedundancyIKError(
                f"{VARIABLE} is '{named}', which is neither a Python that has Gazebo Jetty's "
                "bindings (gz.sim) nor the prefix of one"
            )
        return gazebo
    return next(filter(Gazebo.is_present, map(Gazebo, dict.fromkeys(_pythons()))), None)


def require() -> Gazebo:
    """As ``find``, for a program that is not to download anything."""
    if gazebo := find():
        return gazebo
    raise RedundancyIKError(
        "found no Gazebo with Python bindings. `redundancy_ik demo --gazebo` installs one "
        f"({_SIZE}). To use your own, name its prefix or its Python in {VARIABLE}"
    )


def provide() -> Gazebo:
    """Finds one, or else says how large it is and installs it in the user's cache."""
    if gazebo := find():
        return gazebo
    installer = next(filter(None, map(shutil.which, _INSTALLERS)), None)
    if installer is None:
        raise RedundancyIKError(
            "found no Gazebo with Python bindings, and none of micromamba, mamba and conda to "
            f"install it with ({_SIZE}). Put one of those on the PATH and try again. Or install "
            f"Gazebo Jetty with its bindings gz.sim, gz.math, gz.transport and gz.msgs, and name "
            f"its prefix or its Python in {VARIABLE}"
        )
    prefix = _own_prefix()
    try:
        prefix.parent.mkdir(parents=True, exist_ok=True)
        with prefix.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (prefix / _FINISHED).exists():
                _install(installer, prefix)
    except OSError as error:
        raise RedundancyIKError(f"cannot install Gazebo in {prefix}: {error}") from None
    if gazebo := find():
        return gazebo
    raise RedundancyIKError(f"{prefix} holds no Gazebo: delete that folder, and try again")


def _install(installer: str, prefix: Path) -> None:
    command = [installer, "create", "--yes", "--quiet", "--prefix", str(prefix), *_FROM_CONDA_FORGE]
    print(
        f"Installing Gazebo Jetty from conda-forge, once: {_SIZE}.\n"
        f"To remove it, delete {prefix}.\n  {shlex.join(command)}",
        flush=True,
    )
    shutil.rmtree(prefix, ignore_errors=True)  # what an interrupted installation has left
    if code := subprocess.run(command, stdin=subprocess.DEVNULL).returncode:
        raise RedundancyIKError(f"{installer} could not install Gazebo (exit code {code})")
    (prefix / _FINISHED).touch()


def _own_prefix() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "redundancy_ik", "gazebo-jetty").absolute()


def _pythons() -> Iterator[Path]:
    yield Path(sys.executable)
    for program in filter(None, map(shutil.which, ("gz", "python3"))):
        yield Path(program).with_name("python3")
    if (_own_prefix() / _FINISHED).exists():
        yield _own_prefix() / "bin/python3"


if __name__ == "__main__":
    try:
        print(f"Gazebo's Python is {provide().python}")
    except RedundancyIKError as fault:
        sys.exit(f"error: {fault}")
