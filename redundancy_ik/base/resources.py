"""Finds the robots, configurations and launch files that come with the package."""

from pathlib import Path

from redundancy_ik.base.errors import RedundancyIKError


def resource(relative: str) -> Path:
    """The path of, say, ``"urdf/arm7.urdf"``, in a checkout, a pip install or a colcon install."""
    package = Path(__file__).resolve().parents[1]
    checkout = [package.parent] if (package.parent / "setup.py").exists() else []
    for folder in (*checkout, *(parent / "share" / package.name for parent in package.parents)):
        if (folder / relative).exists():
            return folder / relative
    raise RedundancyIKError(f"'{relative}' is not installed with redundancy_ik")
