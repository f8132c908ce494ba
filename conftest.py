"""Makes `colcon test` import the installed package.

It runs pytest in this folder, whose sources would hide that package. Unless colcon was given
--symlink-install, they have no compiled kernel.
"""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

ROOT = Path(__file__).resolve().parent

if not any((ROOT / f"redundancy_ik/kernel/_core{end}").exists() for end in EXTENSION_SUFFIXES):
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT] + [str(ROOT)]
    os.environ["PYTHONSAFEPATH"] = "1"  # the same for child processes
