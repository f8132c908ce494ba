"""Provides Gazebo, and lets a test print its figures and run in a network of its own."""

import os
import subprocess
import sys
from functools import partial

import pytest

from redundancy_ik import RedundancyIKError
from redundancy_ik.ros.physics import installation

INSIDE = "REDUNDANCY_IK_TEST_ISOLATED"
FIGURES = "figures: "
UNSHARE = ["unshare", "--net", "--mount"] + ["--map-root-user"] * (os.geteuid() != 0)
# With 127.0.0.1 as the only address, getaddrinfo does not resolve localhost. And DDS also talks
# through shared memory, which a network namespace does not part.
ENTER = """
ip link set lo up; ip address add 127.0.0.2/8 dev lo
mount -t tmpfs tmpfs /dev/shm; exec "$@"
"""


def pytest_configure(config):
    config.addinivalue_line("markers", "own_network: runs where there is only loopback")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs a test marked `own_network` in a second pytest, inside new namespaces."""
    if INSIDE in os.environ or not pyfuncitem.get_closest_marker("own_network"):
        return None
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", pyfuncitem.nodeid]
    result = subprocess.run(
        [*UNSHARE, "sh", "-ec", ENTER, "sh", *command],
        cwd=pyfuncitem.config.rootpath,
        env={**os.environ, INSIDE: "1", "GZ_IP": "127.0.0.1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if result.returncode != 0 or "1 passed" not in result.stdout:
        pytest.fail(result.stdout, pytrace=False)
    for line in result.stdout.splitlines():
        if line.startswith(FIGURES):
            pyfuncitem.funcargs["report"](line.removeprefix(FIGURES))
    return True


@pytest.fixture(scope="session")
def gazebo():
    """Installed in the user's own cache if there is none. A broken one fails every test."""
    if INSIDE in os.environ:
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", os.environ["USER_CACHE_HOME"])
        try:
            python = installation.provide().python
        except RedundancyIKError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
    os.environ[installation.VARIABLE] = str(python)


@pytest.fixture
def report(record_property):
    return partial(record_property, FIGURES)


def pytest_terminal_summary(terminalreporter):
    ran = [
        each for outcome in ("passed", "failed") for each in terminalreporter.getreports(outcome)
    ]
    for each in sorted(ran, key=lambda each: each.nodeid):
        for name, text in each.user_properties:
            if name == FIGURES:
                terminalreporter.write_line(f"{FIGURES}{text}")
