"""What the tests need under `colcon test`."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent

# pytest runs in this folder, whose sources would hide the installed package. Unless colcon was
# given --symlink-install, they have no compiled kernel.
if not any((ROOT / f"redundancy_ik/kernel/_core{end}").exists() for end in EXTENSION_SUFFIXES):
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT] + [str(ROOT)]
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))  # for children


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(
    module_path: Path, parent: pytest.Collector
) -> pytest.Module | None:
    """Keeps launch_testing to its own tests. It imports each module while the folder is collected,
    so one module's skip or import error would take the whole folder with it."""
    if module_path.name.startswith(("test_launch_", "__init__")):
        return None
    return pytest.Module.from_parent(parent, path=module_path)
