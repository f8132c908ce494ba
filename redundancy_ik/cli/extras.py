"""The optional dependencies. Commands import them only when they run."""

import argparse
from importlib import import_module

from redundancy_ik.base.errors import RedundancyIKError

_INSTALL = 'run `pip install ".[{}]"` in the redundancy_ik source folder'


def need_ros() -> None:
    _need(
        "redundancy_ik.ros.client", "ROS 2", f"source its setup.bash, or {_INSTALL.format('ros')}"
    )


def need_viser() -> None:
    _need("viser", "viser", f"run `pip install viser`, or {_INSTALL.format('view')}")


def add_gazebo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gazebo",
        action="store_true",
        help="simulate in Gazebo; where there is none, install it from conda-forge (820 MB)",
    )


def need_gazebo() -> None:
    import_module("redundancy_ik.ros.physics.installation").provide()


def _need(module: str, what: str, remedy: str) -> None:
    try:
        import_module(module)
    except ImportError as error:
        reason = str(error).partition("\n")[0]
        raise RedundancyIKError(f"this command needs {what} ({reason}): {remedy}") from None
