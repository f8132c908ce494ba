"""Makes a frame yield to a force or a torque above its limit.

With f the measured force and n its direction, the velocity v that the task asks for must keep

    v · n ≥ admittance × (|f| − max_force)

So the frame slows down as the force nears the limit, rests there, and gives way beyond it. It is
the same for a torque. Where the task asks for more, the difference is taken out along the direction
of the first touch. Friction and a curved surface then do not take the frame off its path.

It acts on the task's rows, after any other reference. The task keeps its rank, and the safety
ranks hold.
"""

import math
from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.tasks.frame import FrameTask
from redundancy_ik.tasks.stack import Entry
from redundancy_ik.tasks.touch import Contact

_LEVERS = 1.0, 0.1  # m: a torque counts as a force at this distance
_FELT = 0.5  # of the limit: a smaller load may be the sensor's offset, and has no sure direction
_MEMORY = 1.0  # s, for which a contact that was lost is approached with care
_TILT = math.radians(50.0)  # by which the load may leave the way out: friction, and some slope
_SLIP_TIME = 0.4  # s, in which the allowance for friction is corrected
_LED, _DEEPEST = 0.002, 0.02  # m: before the first touch, from where it is led; and behind it
_STARVED = 0.05  # of the speed that it asks for: a task that is left less is blocked
_AVERAGED = 0.2  # s
_UNITS = ("force", "N"), ("torque", "N m")


class Admittance:
    """For one task.

    Args:
        entries: its rows.
    """

    def __init__(self, task: FrameTask, entries: Sequence[Entry], kinematics: Kinematics) -> None:
        self.task, self.entries, self._kinematics = task, entries, kinematics
        self._limits, self._admittance = task.load_limits, task.admittance

    def update(self, dt: float) -> None:
        """After the task's own update."""
        touch = self.task.touch
        loads = self.task.counted_wrench(self._kinematics)
        for side, limit in enumerate(self._limits):
            touch.contacts[side] = _followed(touch.contacts[side], loads[side], limit, dt)
        touch.is_touching[0] = any(touch.contacts)
        if not any(touch.contacts):
            return
        axes = self.task.twist_rows(self._kinematics)
        asked, fed = _twists(self.entries, axes)
        change, is_led = np.zeros((2, 3)), [False, False]
        for side, contact in enumerate(touch.contacts):
            if contact:
                is_led[side] = self._yield(side, contact, loads[side], asked[side], fed[side], dt)
                change[side] = contact.velocity - asked[side]
        for entry in self.entries:
            rows = entry.rows
            added = rows.weights * (axes[entry.part] @ change.ravel())
            rows.reference[:] += added
            rows.feedback[:] += added
        if any(is_led):
            self._give_up_goal(*is_led)

    def causes(self, entries: Sequence[Entry], kinematics: Kinematics) -> list[str]:
        """For the position and the rotation: why it rests short of its goal, if that is a load.
        From rows of the status."""
        task, causes = self.task, ["", ""]
        asked = _twists(entries, task.twist_rows(kinematics))[0]
        for side, contact in enumerate(() if task.is_moving else task.touch.contacts):
            if contact:
                against, lever = -asked[side] @ contact.way_out, _LEVERS[side]
                allowed = self._admittance / lever**2 * (self._limits[side] - contact.load)
                if max(allowed, _size(contact.velocity)) < _STARVED * against:
                    name, unit = _UNITS[side]
                    causes[side] = (
                        f"it presses with {contact.load:.3g} {unit}, and yields at max_{name}"
                    )
        return causes

    def _yield(
        self, side: int, contact: Contact, load: Array, asked: Array, fed: Array, dt: float
    ) -> bool:
        """Writes the contact's velocity. Returns whether the load is leading the frame away."""
        task, normal, limit, lever = self.task, contact.normal, self._limits[side], _LEVERS[side]
        admittance = self._admittance / lever**2
        contact.load += float(load @ normal - contact.load) * min(1.0, dt / _AVERAGED)
        excess = min(admittance * float(load @ normal - limit), task.caps()[side])
        # Friction tilts the load against the sliding, so a path along the surface seems to lead
        # into it. Allowing for that may at most double the load, and only while the frame slides.
        across = _size(contact.velocity - (contact.velocity @ normal) * normal)
        guess, most = -float(fed @ normal), min(across, admittance * limit)
        least = excess - min(max(guess + contact.slip, 0.0), most)
        short = max(0.0, min(least, 0.0) - float(asked @ normal))
        velocity = asked + short / (contact.way_out @ normal) * contact.way_out
        contact.velocity = velocity + max(0.0, least - float(velocity @ normal)) * normal

        slip = contact.slip - (short > 0.0 or least > 0.0) * excess * dt / max(_SLIP_TIME, 2.0 * dt)
        contact.slip = min(max(slip, min(-guess, 0.0)), max(most - guess, 0.0))
        contact.led = max(-_DEEPEST, contact.led + lever * dt * float(contact.velocity @ normal))
        if task.is_moving or task.reference:
            contact.led = min(contact.led, 0.0)
        return bool(excess > 0.0 and contact.led > _LED)

    def _give_up_goal(self, is_shifted: bool, is_turned: bool) -> None:
        """As after ``hold``, so that the frame stays where it is let go."""
        task = self.task
        here = task.current_pose(self._kinematics)
        kept = here if task.has_goal else task.target_pose
        task.set_target_pose(
            pin.SE3(
                (here if is_turned else kept).rotation, (here if is_shifted else kept).translation
            )
        )
        task.has_goal = False


def _followed(contact: Contact | None, load: Array, limit: float, dt: float) -> Contact | None:
    """The contact after this reading."""
    size = _size(load)
    if not limit or size <= _FELT * limit:
        if contact and limit and contact.since < _MEMORY:
            contact.since += dt
            return contact
        return None
    normal = load / size
    if contact is None or contact.way_out @ normal <= 0.0:
        return Contact(normal, normal)
    contact.normal, contact.since = normal, 0.0
    if (cosine := contact.way_out @ normal) < math.cos(_TILT):
        aside = contact.way_out - cosine * normal
        contact.way_out = math.cos(_TILT) * normal + math.sin(_TILT) / _size(aside) * aside
    return contact


def _twists(entries: Sequence[Entry], axes: Array) -> Array:
    """What the rows ask for, and how much of that is fed forward: each 2 x 3."""
    twists = np.zeros((2, 6))
    for entry in entries:
        rows = entry.rows
        twists += (
            np.array([rows.reference, rows.reference - rows.feedback])
            / rows.weights
            @ axes[entry.part]
        )
    return twists.reshape(2, 2, 3)


def _size(vector: Array) -> float:
    return math.sqrt(vector @ vector)
