"""A sample of the campaign, and proof that it finds the faults that it is there for."""

import numpy as np
import pytest
from campaign.seeds import play

from redundancy_ik import Controller
from redundancy_ik.loop.timing import Schedule


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_promise_is_broken(first):
    for seed in range(first, first + 50):
        try:
            play(seed)
        except AssertionError as error:
            raise AssertionError(f"make campaign SEEDS={seed}") from error


@pytest.mark.parametrize("seed", [11098, 16881, 22621])
def test_long_steps_do_not_leap_out_of_a_box(seed):
    """With a joint that brakes weakly; with sixteen that change their velocity at once; and with
    slow servos that still follow the commands before."""
    play(seed)


@pytest.mark.parametrize("seed", [65402, 61040])
def test_a_post_is_kept_clear_of_when_a_jerk_limit_bends_the_way_to_stop(seed):
    """With a long held box; and with a joint that has to brake early for its own limit."""
    play(seed)


def test_a_state_that_comes_just_after_a_command_does_not_put_off_the_next():
    play(73947)


def cap_steps_by_their_mean(patch):
    """States in parts or bunches then shrink the step, and the robot cannot brake."""
    take = Schedule.take

    def capped(self, now, moving):
        mean = getattr(self, "mean", 0.0)
        dt = min(take(self, now, moving), 2.0 * mean or 1.0)
        self.mean = (mean + 0.2 * (dt - mean) if mean else dt) * moving
        return dt

    patch.setattr(Schedule, "take", capped)


def brake_without_bounds(patch):
    def brake(self, dt, q=None):
        velocity = self.motion.velocity
        stopping_time = (np.abs(velocity) / self.limits.max_acceleration).max()
        velocity *= 1.0 - dt / stopping_time if stopping_time > dt else 0.0
        return velocity.copy()

    patch.setattr(Controller, "brake", brake)


def repeat_the_command_between_states(patch):
    patch.setattr(Schedule, "due", lambda self, moving: self.sent + (10.0 if moving else 0.06))


@pytest.mark.parametrize(
    ("fault", "first"),
    [
        (cap_steps_by_their_mean, 275),
        (brake_without_bounds, 110),
        (repeat_the_command_between_states, 0),
    ],
)
def test_a_fault_that_is_put_in_is_found(fault, first, monkeypatch):
    """By the robot's true path, in a run that is sound without the fault. About one run in a
    hundred or two shows it, so the search begins near one."""
    fault(monkeypatch)
    for seed in range(first, first + 1000):
        try:
            play(seed)
        except AssertionError as error:
            if "past" in str(error) or "touch" in str(error):
                monkeypatch.undo()
                play(seed)
                return
    pytest.fail("no joint passed a limit, and nothing touched")
