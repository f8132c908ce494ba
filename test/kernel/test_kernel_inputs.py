"""The kernel under hostile numbers, shapes and types."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import kernel_fuzz
import numpy as np
import pytest

from redundancy_ik import kernel

SOURCES = Path(__file__).parents[2] / "redundancy_ik/kernel/src"


def test_hostile_numbers():
    kernel_fuzz.fuzz(kernel, 1500)


def test_hostile_numbers_under_sanitizers(tmp_path):
    """This build also turns every warning into an error."""
    runtime = subprocess.check_output(["cc", "-print-file-name=libasan.so"], text=True).strip()
    if not os.path.isabs(runtime):
        pytest.skip("the compiler has no AddressSanitizer runtime")
    library = tmp_path / "_core.so"
    flags = "-std=c11 -Og -g1 -shared -fPIC -Wall -Wextra -Werror -fno-sanitize-recover=all".split()  # noqa: SIM905
    flags += ["-fsanitize=address,undefined", "-I", sysconfig.get_paths()["include"]]
    subprocess.run(["cc", *flags, *SOURCES.glob("*.c"), "-o", library, "-lm"], check=True)
    done = subprocess.run(
        [sys.executable, kernel_fuzz.__file__, library, "450"],
        env=os.environ
        | {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stdout) == (0, "survived\n"), done.stderr


def hierarchy_arguments():
    vectors = {name: np.zeros(3) for name in ("z", "lower", "upper", "out")}
    return vectors | {
        "jacobian": np.zeros((2, 3)),
        "reference": np.zeros(2),
        "scales": np.ones(2),
        "sizes": [1, 1],
        "rows": np.zeros((4, 3)),
        "row_lower": np.zeros(4),
        "damping": (5, 0.05, 0.1, 2.0, 0.08),
    }


@pytest.mark.parametrize("name", ["jacobian", "reference", "scales", "z", "lower", "rows", "out"])
def test_every_array_is_checked(name):
    good = hierarchy_arguments()[name]
    for wrong in (good.astype(np.float32), good.astype(">f8"), good.tolist(), None, good[None]):
        with pytest.raises((TypeError, ValueError), match=name):
            kernel.Hierarchy(**hierarchy_arguments() | {name: wrong})
    with pytest.raises(ValueError, match="contiguous"):
        kernel.Hierarchy(**hierarchy_arguments() | {name: np.repeat(good, 2, axis=0)[::2]})
    with pytest.raises(ValueError, match="shape"):
        kernel.Hierarchy(**hierarchy_arguments() | {name: good[:-1]})


@pytest.mark.parametrize(
    "change",
    [
        {"sizes": [1, 2]},
        {"sizes": [-1, 3]},
        {"sizes": ["1", 1]},
        {"sizes": [2**70]},
        {"damping": (6, 0.0, 1.0, 1.0, 0.08)},
        {"damping": (1, np.nan, 1.0, 1.0, 0.08)},
        {"isa": "mmx"},
        {"out": np.frombuffer(bytes(24))},
    ],
)
def test_other_arguments_are_checked(change):
    with pytest.raises((TypeError, ValueError)):
        kernel.Hierarchy(**hierarchy_arguments() | change)


@pytest.mark.parametrize("count", [-1, 5, 2**70, None])
def test_the_row_count_is_checked(count):
    with pytest.raises((TypeError, ValueError, OverflowError)):
        kernel.Hierarchy(**hierarchy_arguments()).solve(count)


def test_indices_are_checked():
    with pytest.raises(ValueError, match="sources"):
        kernel.JointMap(np.zeros(2), [2], np.zeros(1), np.zeros(1), np.zeros(1), 1, 1e6)
