"""Runs of a humanoid: its feet on top, then its centre of mass as a range, and then `tool`."""

import numpy as np
import pinocchio as pin
from humanoid import SOLES, light_standing

from campaign.draw import pick
from campaign.grip import GripRun


class FloatingRun(GripRun):
    """It faces any way, and its feet are judged as a grip on the floor. It takes velocities, as
    the simulator's base does: legs on another type would not keep time with that."""

    kind = "floating"
    robots = ("humanoid",)
    kept = SOLES

    def arrange(self, given):
        random, body = self.random, self.robot
        self.spare(given)
        for key in [key for key in given if key.startswith("output")]:
            del given[key]
        given |= {"command_type": "velocity", "sim.sag": None, "sim.stiction": None}
        self.sag *= 0.0
        self.must_rest |= random.random() < 0.2
        q = light_standing() + random.normal(0.0, 0.05, len(self.sag))
        q[5] = pick(random, np.pi, random.uniform(-np.pi, np.pi))
        q = body.integrate(q, np.full(len(q), 1e-3), 1.0)  # as the plant has it: within half a turn
        center, gain = body.center_of_mass(q)[:2], random.uniform(10.0, 20.0)
        low, high = center + random.uniform(0.03, 0.12, (2, 2)) * [[-1.0], [1.0]]
        for sole in SOLES:
            given[f"task.{sole}"] = {"type": "pose", "frame": sole, "gain": gain, "priority": 0}
        given["task.balance"] = {"type": "box", "min": low, "max": high}
        given["tasks"] = [*SOLES, "balance", "tool", *pick(random, [], ["rest"], ["bend"])]
        return q, {}

    def any_pose(self, task):
        """From the floor to above its head. Many of these are out of reach."""
        turn, shift = self.random.uniform(-1.0, 1.0, (2, 3)) * [[0.8] * 3, [0.5, 0.5, 0.7]]
        return pin.SE3(pin.exp3(turn) @ self.home.rotation, self.home.translation + shift)
