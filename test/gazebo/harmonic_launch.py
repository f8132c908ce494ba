"""Runs `ros2 launch gazebo.launch.py`, for a test that has a network namespace to itself."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from redundancy_ik import RedundancyIKError
from redundancy_ik.base.resources import resource
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.launching.gazebo import check_installation


def what_is_missing():
    """Why the launch cannot be tested here, or None."""
    if not (shutil.which("ros2") and find_spec("launch_testing")):
        return "ros2 launch and launch_testing are not installed"
    from ament_index_python import get_packages_with_prefixes

    try:
        check_installation(get_packages_with_prefixes())
    except RedundancyIKError as error:
        return str(error)
    if subprocess.run(["gz", "sim", "--versions"], capture_output=True).returncode != 0:
        return "gz has no command sim"
    return None


def others():
    """The command lines of all other processes in this network namespace, by process id."""
    ours, found = os.readlink("/proc/self/ns/net"), {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int(folder.name) != os.getpid() and os.readlink(folder / "ns/net") == ours:
                found[int(folder.name)] = (folder / "cmdline").read_text().replace("\0", " ")
    return found


class Launch:
    """Attributes: the `process` of `ros2 launch`, and a `client` that gives up if it ends."""

    def __init__(self, process, client):
        self.process, self.client = process, client
        client.check = self._check

    def _check(self):
        assert self.process.poll() is None, "the launch has ended"

    def exit_code(self):
        """Waits for the launch to end, and for everything that it started."""
        self.client.check = lambda: None
        self.client.wait(lambda: self.process.poll() is not None, "the launch to end")
        with suppress(RedundancyIKError):
            self.client.wait(lambda: not others(), "its processes to end", timeout=30.0)
        assert others() == {}
        return self.process.returncode

    def cause(self):
        """The error with which the launch ended itself."""
        assert self.exit_code() != 0
        _, found, rest = self.process.log().partition("Caught exception in launch")
        assert found
        return rest.partition("\n[")[0]


@contextmanager
def launched(file="gazebo.launch.py", **arguments):
    from launch_sandbox import LaunchSandbox

    assert others() == {}, "this needs a network namespace of its own"
    sandbox = LaunchSandbox()
    words = [f"{name}:={value}" for name, value in ({"headless": "true"} | arguments).items()]
    homes = [f"{name}={sandbox.folder}" for name in ("GZ_HOMEDIR", "ROS_HOME", "TMPDIR")]
    process = sandbox.run(["env", *homes, "ros2", "launch", resource(f"launch/{file}"), *words])
    try:
        with Client(timeout=180.0) as client:
            yield Launch(process, client)
    finally:
        print(process.log()[-20_000:])  # shown if the test fails
        process.stop()
        for pid in others():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        sandbox.__exit__()
