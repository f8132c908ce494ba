"""Dexterity measures, algorithmic singularities, repeatability, reachable space and whole paths.

Calls that take a controller work on a copy of it, and leave it as it was.
"""

from redundancy_ik.analysis.freedom import freedom_by_level
from redundancy_ik.analysis.measures import Dexterity, joint_range_availability
from redundancy_ik.analysis.paths import optimize_path
from redundancy_ik.analysis.reach import reachable_boundary
from redundancy_ik.analysis.repeatability import lie_bracket_residual, run_laps

__all__ = [
    "Dexterity",
    "freedom_by_level",
    "joint_range_availability",
    "lie_bracket_residual",
    "optimize_path",
    "reachable_boundary",
    "run_laps",
]
