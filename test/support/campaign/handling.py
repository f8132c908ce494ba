"""Runs in which a part is attached and let go, and allowed to touch and not, in mid-motion."""

import pinocchio as pin

from campaign import draw
from campaign.draw import pick
from campaign.run import Run
from redundancy_ik import Box

_ALLOWANCES = "part table", "part *finger", "part *hand", "part *link*"


class HandlingRun(Run):
    """The judge does not know the part: that may touch. Nothing else may, whatever is allowed or
    waived for the part."""

    kind = "handling"
    robots = ("panda", "ur5", "arm7")

    def arrange(self, given):
        q, _, scene = draw.over_a_table(self.random, self.name, self.sag)
        given["collision.enabled"] = True
        self.part = Box(*self.random.uniform(0.02, 0.06, 3))
        return q, scene

    def begin(self):
        self.attach()
        super().begin()

    def events(self):
        return super().events() + [self.attach, self.let_go, self.allow] * 4

    def attach(self):
        pose = pin.SE3(pin.exp3(self.random.normal(0.0, 1.0, 3)), self.random.normal(0.0, 0.02, 3))
        self.controller.obstacles.attach("part", self.part, draw.tip(self.name), pose)

    def let_go(self):
        if "part" in self.controller.obstacles.held:
            self.controller.obstacles.detach("part")

    def allow(self):
        entries = [entry for entry in _ALLOWANCES if pick(self.random, True, False)]
        self.controller.update({"collision.allowed_contacts": entries})
