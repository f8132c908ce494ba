"""The kernel under other compilers. The slow part runs with `make test-kernel`."""

import ast
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted(ROOT.glob("redundancy_ik/kernel/src/*.c"))
AARCH64 = ROOT / ".venv-aarch64"  # as tools/aarch64_python.sh leaves it
CHECKS = [
    "test/kernel/test_kernel_inputs.py",
    "test/kernel/test_kernel_svd.py",
    "test/solvers/test_task_priority.py",
    "test/solvers/test_damping.py",
    "test/model/test_kinematics.py",
    "test/constraints/test_collision.py",
    "test/control/test_curvature.py",
]


def flags():
    """Those of setup.py, with warnings as errors."""
    nodes = ast.walk(ast.parse((ROOT / "setup.py").read_text(encoding="utf-8")))
    (given,) = (n for n in nodes if isinstance(n, ast.keyword) and n.arg == "extra_compile_args")
    return [*ast.literal_eval(given.value), "-Werror"]


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


@pytest.fixture
def check(request, tmp_path):
    """Builds the kernel in a copy of the sources, and runs the checks there."""
    if not request.config.getoption("other_builds"):
        pytest.skip("`make test-kernel` runs this")

    def run(compiler, python, environment, keywords="not sanitizers"):
        built = shutil.ignore_patterns("*.so", "__pycache__")
        for name in ("redundancy_ik", "test", "urdf", "config"):
            shutil.copytree(ROOT / name, tmp_path / name, ignore=built)
        for name in ("setup.cfg", "setup.py"):
            shutil.copy(ROOT / name, tmp_path)
        library = tmp_path / "redundancy_ik/kernel/_core.so"
        output = ["-shared", "-fPIC", "-o", library, "-lm"]
        subprocess.run([*compiler, *flags(), *SOURCES, *output], check=True)
        where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""} | environment}
        which = "from redundancy_ik.kernel import _core; print(_core.__file__)"
        assert subprocess.check_output([*python, "-c", which], text=True, **where) == f"{library}\n"
        chosen = ["-q", "-k", keywords, *CHECKS]
        assert subprocess.run([*python, "-m", "pytest", *chosen], **where).returncode == 0

    return run


def test_clang_has_no_warning():
    need("clang")
    headers = ["-I", sysconfig.get_paths()["include"]]
    done = subprocess.run(
        ["clang", "-fsyntax-only", *flags(), *headers, *SOURCES], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_the_checks_pass_under_clang(check):
    need("clang")
    check(["clang", "-I", sysconfig.get_paths()["include"]], [sys.executable], {})


def test_the_checks_pass_on_aarch64(check):
    need("aarch64-linux-gnu-gcc", "qemu-aarch64")
    if not (AARCH64 / "installed").exists():
        pytest.skip("there is no Python for aarch64")
    python = (AARCH64 / "usr/bin/python3").resolve()
    headers = ["-I", AARCH64 / "usr/include" / python.name, "-idirafter", AARCH64 / "usr/include"]
    check(
        ["aarch64-linux-gnu-gcc", *headers],
        ["qemu-aarch64", "-cpu", "cortex-a72", "-L", AARCH64, python],
        {"PYTHONUSERBASE": str(AARCH64 / "user")},
        # These would take many minutes under emulation.
        "not (sanitizers or million or test_collision or test_curvature)",
    )
