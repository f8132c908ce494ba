"""Starts the nodes for a test."""

from contextlib import contextmanager
from types import SimpleNamespace

from robots import URDFS, config

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

# A busy machine must not look like a silent robot, or a stalled one.
PATIENT = {"state_timeout": 10.0, "stall_timeout": 2.0}


def parameters(name, changes=None):
    return config(name) | {"urdf": URDFS[name]} | PATIENT | (changes or {})


@contextmanager
def running(name, changes=None, programs=("sim", "node")):
    """The sandbox, a client, and each program's process."""
    with Sandbox() as sandbox, Client(timeout=40.0) as client:
        client.check = sandbox.check
        started = {
            program: sandbox.start(program, parameters(name, changes)) for program in programs
        }
        yield SimpleNamespace(sandbox=sandbox, client=client, **started)
