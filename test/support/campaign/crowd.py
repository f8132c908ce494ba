"""Runs with hundreds of contacts at once."""

import numpy as np

from campaign import draw
from campaign.run import Run
from redundancy_ik import Kinematics, Sphere
from redundancy_ik.constraints.clearance import Clearance

_BEAD = Sphere(0.01)
_SWARM, _STRAYS = 200, 12  # beads on one side of the wrist, and along the rest of the arm


class CrowdRun(Run):
    """Each bead is an obstacle of its own, just outside the margin. The swarm makes many contacts
    that are much alike, so those that would be dropped for lack of room are the strays'."""

    kind = "crowd"
    robots = ("arm7", "panda", "ur5")
    rates = 10.0, 100.0

    def arrange(self, given):
        random, body = self.random, self.robot
        q, _, scene = draw.over_a_table(random, self.name, self.sag)
        given["collision.enabled"] = True
        links = [body.description.joints[joint].child for joint in body.joint_names]
        spine = np.array([body.frame_pose(q, link).translation for link in links])
        kinematics = Kinematics(body)
        clearance = Clearance(kinematics, {"margin": 0.025, "self_margin": 0.005, "srdf": ""})

        def is_clear(at):
            kinematics.obstacles.set("bead", _BEAD, at)
            return all(kinematics.update(p) or clearance.is_clear() for p in (q, q - self.sag))

        side = random.normal(0.0, 1.0, 3)
        for i in range(_SWARM + _STRAYS):
            at, away = spine[-1], side / np.linalg.norm(side) + random.normal(0.0, 0.4, 3)
            if i >= _SWARM:
                at, away = random.dirichlet([0.2] * len(spine)) @ spine, random.normal(0.0, 1.0, 3)
            step = 0.015 * away / np.linalg.norm(away)
            at = at + 3.0 * step
            while not is_clear(at):
                at = at + step
            scene[f"bead {i}"] = _BEAD, at
        return q, scene
