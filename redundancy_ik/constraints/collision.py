"""Self-collision and obstacles, as bounds inside the solve."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from redundancy_ik.constraints.allowed_contacts import AllowedContacts
from redundancy_ik.constraints.base import Bound, Constraint
from redundancy_ik.constraints.dampers import MOST_ROWS, Slot
from redundancy_ik.constraints.pairs import Selection, body_pairs, select_pairs
from redundancy_ik.constraints.proximity import Proximity, Watch
from redundancy_ik.model.geometry.bodies import bodies_of
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.model.srdf import read_srdf


def selection_of(robot: Robot, settings: Mapping[str, Any]) -> tuple[Selection, list[str]]:
    """The pairs of links under these ``collision`` parameters, and warnings about the SRDF."""
    srdf = read_srdf(settings["srdf"], robot.description) if settings["srdf"] else None
    return select_pairs(robot, settings["self_margin"], srdf), srdf.warnings if srdf else []


def watch_of(
    robot: Robot, settings: Mapping[str, Any], extra: float = 0.0
) -> tuple[Watch, list[str]]:
    """What to keep apart under them, by ``extra`` m more than the margins; and those warnings."""
    (selection, warnings), bodies = selection_of(robot, settings), bodies_of(robot)
    pairs = body_pairs(bodies, {pair: own + extra for pair, own in selection.margins.items()})
    exposed = [i for i, body in enumerate(bodies) if body.moves]
    margins = settings["margin"] + extra, settings["self_margin"] + extra
    allowed = AllowedContacts(settings.get("allowed_contacts", ()))
    return Watch(bodies, pairs, exposed, *margins, allowed), warnings


class Collisions(Constraint):
    """A velocity damper on each near pair's signed distance d (Faverjon and Tournassoud):

        ḋ ≥ −(d − margin) / τ

    τ is the reaction time, the step, and the time that the fastest joint needs to stop. Inside
    the margin the same rule moves the pair apart, unless it has a waiver (see ``Waivers``).

    That is first order, and links move on arcs. So the joint path q + s q̇, for s up to τ, is
    sampled too, and each sample must keep half the margin. Braking stays on that path, unless a
    jerk limit bends it. Then each answer is also checked along the ways that braking would take.

    Its settings are the ``collision`` parameters.
    """

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.name, self.settings = "collision", dict(settings)

    def prepare(self, robot: Robot) -> None:
        self._watch, self.warnings = watch_of(robot, self.settings)

    @property
    def capacity(self) -> int:
        return MOST_ROWS

    def bind(self, kinematics: Kinematics, slot: Slot) -> Bound:
        near = self.proximity = Proximity(kinematics, slot, self._watch, MOST_ROWS, True)

        def describe(row: int, is_broken: bool) -> str:
            where = "cannot get clear of" if is_broken else "is at the collision margin of"
            return f" {where} ".join(near.names(row))

        is_bent = np.isfinite(slot.bounds.max_jerk).any()
        return Bound(near.update, describe, near.allows if is_bent else None)
