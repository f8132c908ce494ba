"""A sample of the campaign, and proof that it finds the faults that it is there for."""

import re
from dataclasses import replace

import numpy as np
import pytest
from campaign.run import Run
from campaign.seeds import kind_of, play

from redundancy_ik import Controller, ControlLoop, kernel
from redundancy_ik.control.braking import Braking
from redundancy_ik.loop.timing import Schedule


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_promise_is_broken(first):
    for seed in range(first, first + 50):
        try:
            play(seed)
        except AssertionError as error:
            raise AssertionError(f"make campaign SEEDS={seed}") from error


@pytest.mark.parametrize("seed", [0, 5])
def test_no_promise_is_broken_in_a_minute(seed):
    run = play(seed, is_long=True)
    assert run.rig.plant.time > 60.0
    assert run.status_judge.counts["reached"] + run.status_judge.counts["blocked"] > 0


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


def test_odometry_that_is_repeated_does_not_make_a_foot_slip():
    play(846)


def cap_steps_by_their_mean(patch):
    """States in parts or bunches then shrink the step, and the robot cannot brake."""
    take = Schedule.take

    def capped(self, now, moving):
        mean = getattr(self, "mean", 0.0)
        dt = min(take(self, now, moving), 2.0 * mean or 1.0)
        self.mean = (mean + 0.2 * (dt - mean) if mean else dt) * moving
        return dt

    patch.setattr(Schedule, "take", capped)


def brake_softly_without_bounds(patch):
    def brake(self, dt, q=None):
        velocity = self._command
        stopping_time = 4.0 * (np.abs(velocity) / self.limits.max_acceleration).max()
        velocity *= 1.0 - dt / stopping_time if stopping_time > dt else 0.0
        return velocity.copy()

    patch.setattr(Controller, "brake", brake)


def repeat_the_command_between_states(patch):
    patch.setattr(Schedule, "due", lambda self, moving: self.sent + (10.0 if moving else 0.06))


@pytest.mark.parametrize(
    ("fault", "first"),
    [
        (cap_steps_by_their_mean, 275),
        (brake_softly_without_bounds, 0),
        (repeat_the_command_between_states, 0),
    ],
)
def test_a_fault_that_is_put_in_is_found(fault, first, monkeypatch):
    """By the robot's true path, in a run that is sound without the fault. About one run in a
    hundred or two shows it, so the search begins near one."""
    fault(monkeypatch)
    for seed in (seed for seed in range(first, first + 1000) if kind_of(seed) is Run):
        try:
            play(seed)
        except AssertionError as error:
            if "past" in str(error) or "touch" in str(error):
                monkeypatch.undo()
                play(seed)
                return
    pytest.fail("no joint passed a limit, and nothing touched")


def rank_safety_equally(patch):
    """To get away from something then counts as much as to come no nearer to something else."""
    hierarchy = kernel.Hierarchy
    patch.setattr(kernel, "Hierarchy", lambda row_floor=None, **given: hierarchy(**given))


def brake_in_joint_space(patch):
    patch.setattr(Braking, "refine", lambda *_: None)


@pytest.mark.parametrize(
    ("fault", "first", "complaint"),
    [(rank_safety_equally, 3, "touch|out of"), (brake_in_joint_space, 5, "grip slips")],
)
def test_a_hierarchy_that_is_taken_apart_is_found(fault, first, complaint, monkeypatch):
    """Among the runs with an intruder, or with a grip."""
    fault(monkeypatch)
    for seed in range(first, 2000, 20):
        try:
            play(seed)
        except AssertionError as error:
            if re.search(complaint, str(error)):
                monkeypatch.undo()
                play(seed)
                return
    pytest.fail("nothing was found")


def play_until(complaint, seeds):
    for seed in seeds:
        try:
            play(seed)
        except AssertionError as error:
            if re.search(complaint, str(error)):
                raise


@pytest.mark.parametrize(
    ("truth", "lie", "complaint"),
    [
        ("blocked", "reached", "is reached, but"),
        ("reached", "blocked", "is blocked, but at its target"),
        ("tracking", "blocked", "is blocked, but .* nearer"),
        ("tracking", "stalled", "stalled, but"),
    ],
)
def test_a_false_status_is_found(truth, lie, complaint, monkeypatch):
    honest = ControlLoop.status

    def told(entry):
        return replace(entry, state=lie) if entry.state == truth else entry

    def status(self, now):
        whole = honest(self, now)
        return replace(told(whole), tasks={name: told(task) for name, task in whole.tasks.items()})

    monkeypatch.setattr(ControlLoop, "status", status)
    with pytest.raises(AssertionError, match=complaint):
        play_until(complaint, range(140, 800))


def test_a_robot_that_never_rests_is_found(monkeypatch):
    advance = Run.advance

    def sways(self, seconds):
        aside = 0.2 * np.sin(3.0 * self.rig.plant.time)
        self.controller.tasks["bend"].set_target(self.judge.path[0] + aside)
        advance(self, seconds)
        self.status_judge.note_event()

    monkeypatch.setattr(Run, "advance", sways)
    with pytest.raises(AssertionError, match="no rest"):
        play(526)
