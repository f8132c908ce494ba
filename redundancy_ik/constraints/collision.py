"""Self-collision and obstacles, as bounds inside the solve."""

from collections.abc import Mapping
from typing import Any

from redundancy_ik.base.problem import Motion, Problem
from redundancy_ik.constraints.joint_limits import JointLimits
from redundancy_ik.constraints.proximity import Proximity
from redundancy_ik.model.geometry.bodies import bodies_of, disabled_pairs
from redundancy_ik.model.kinematics import Kinematics

ROW_CAPACITY = 96


class Collisions(Proximity):
    """A velocity damper on each near pair's signed distance d (Faverjon and Tournassoud):

        ḋ ≥ −(d − margin) / τ

    τ is the reaction time, the step, and the time that the fastest joint needs to stop. Inside
    the margin the same rule moves the pair apart. Two links that are near each other by design
    get half their usual distance as their margin, if that is less.

    That is first order, and links move on arcs. So the joint path q + s q̇, for s up to τ, is
    sampled too, and each sample must keep half the margin. Braking stays on that path.
    """

    def __init__(
        self,
        kinematics: Kinematics,
        problem: Problem,
        motion: Motion,
        settings: Mapping[str, Any],
        limits: JointLimits,
    ) -> None:
        robot, margin = kinematics.robot, settings["margin"]
        model = bodies_of(robot)
        disabled, self.warnings = (
            disabled_pairs(settings["srdf"], robot) if settings["srdf"] else (set(), [])
        )
        pairs = {
            pair: min(margin, max(0.5 * usual, 1e-3))
            for pair, usual in model.pairs.items()
            if model.links_of(pair) not in disabled
        }
        exposed = [index for index, body in enumerate(model.bodies) if body.movers]
        super().__init__(
            kinematics, problem, motion, pairs, exposed, margin, limits.reaction_time, limits
        )
