"""A tethered process ends with the one that started it."""

import select
import shlex
import shutil
import subprocess
import sys

import pytest

from redundancy_ik.ros.launching.tether import tethered

needs_setpriv = pytest.mark.skipif(not shutil.which("setpriv"), reason="setpriv is not installed")

LAUNCH = "import subprocess, sys; subprocess.run(sys.argv[1:])"
CHILD = """
import signal, time
signal.signal(signal.SIGTERM, signal.{})
print(flush=True)
time.sleep(60)
"""


@needs_setpriv
@pytest.mark.parametrize(("signal", "on_sigterm"), [("TERM", "SIG_DFL"), ("KILL", "SIG_IGN")])
def test_the_child_ends_when_the_launch_is_killed(signal, on_sigterm):
    prefix = shlex.split(tethered({}, signal)["launch-prefix"])
    child = [*prefix, sys.executable, "-c", CHILD.format(on_sigterm)]
    with subprocess.Popen([sys.executable, "-c", LAUNCH, *child], stdout=subprocess.PIPE) as launch:
        assert launch.stdout.readline() == b"\n"
        launch.kill()
        assert select.select([launch.stdout], [], [], 30.0)[0], "the child still holds its output"
        assert launch.stdout.read() == b""


@needs_setpriv
def test_the_users_own_prefix_is_kept():
    assert tethered({"launch-prefix": "nice -n 5"})["launch-prefix"].endswith(" -- nice -n 5")


def test_without_setpriv_processes_start_as_they_are(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert tethered({"launch-prefix": "nice"}) == {}
