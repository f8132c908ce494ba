"""Lets a test print its figures, and run in a network of its own."""

import os
import subprocess
import sys

import pytest
from gazebo_installation import isolated

INSIDE = "REDUNDANCY_IK_TEST_ISOLATED"
FIGURES = "figures: "
# DDS also talks through shared memory, which a network namespace does not part.
OWN_MEMORY = 'mount -t tmpfs tmpfs /dev/shm; exec "$@"'


def pytest_configure(config):
    config.addinivalue_line("markers", "own_network: runs where there is only loopback")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs a test marked `own_network` in a second pytest, inside new namespaces."""
    if INSIDE in os.environ or not pyfuncitem.get_closest_marker("own_network"):
        return None
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", pyfuncitem.nodeid]
    result = subprocess.run(
        isolated(None, ["sh", "-ec", OWN_MEMORY, "sh", *command]),
        cwd=pyfuncitem.config.rootpath,
        env={**os.environ, INSIDE: "1", "GZ_IP": "127.0.0.1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if result.returncode != 0:
        pytest.fail(result.stdout, pytrace=False)
    if "1 passed" not in result.stdout:
        pytest.skip(result.stdout)
    for line in result.stdout.splitlines():
        if line.startswith(FIGURES):
            pyfuncitem.funcargs["report"](line.removeprefix(FIGURES))
    return True


@pytest.fixture
def report(capsys):
    def show(text):
        with capsys.disabled():
            print(f"\n{FIGURES}{text}\n" if INSIDE in os.environ else f"\n{text} ", end="")

    return show
