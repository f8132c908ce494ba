"""What the tests need under `colcon test`, and their options."""

import os
import re
import sys
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import pytest

ROOT = Path(__file__).resolve().parent
_NO_ROS = re.compile(r"No module named \W+(rclpy|\w+_(msgs|srvs|interfaces))")

# pytest runs in this folder, whose sources would hide the installed package. Unless colcon was
# given --symlink-install, they have no compiled kernel.
if not any((ROOT / f"redundancy_ik/kernel/_core{end}").exists() for end in EXTENSION_SUFFIXES):
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT] + [str(ROOT)]
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))  # for children


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--other-builds", action="store_true", help="check other builds of the kernel")
    parser.addoption("--without-ros", action="store_true", help="skip the tests that import ROS")


def _skip_for_ros(config: pytest.Config, report: Any) -> None:
    may_skip = report.failed and config.getoption("without_ros")
    if may_skip and _NO_ROS.search(str(report.longrepr)):
        report.outcome, report.longrepr = "skipped", (report.fspath, 0, "Skipped: it needs ROS")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Iterator[None]:
    report = (yield).get_result()
    _skip_for_ros(collector.config, report)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Iterator[None]:
    report = (yield).get_result()
    _skip_for_ros(item.config, report)


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(
    module_path: Path, parent: pytest.Collector
) -> pytest.Module | None:
    """Keeps launch_testing to its own tests. It imports each module while the folder is collected,
    so one module's skip or import error would take the whole folder with it."""
    if module_path.name.startswith(("test_launch_", "__init__")):
        return None
    return pytest.Module.from_parent(parent, path=module_path)
