"""Keep-in boxes, and constraints of one's own."""

import copy

import numpy as np
import pytest
from robots import config, controller, random_q, ready, robot, run, shifted

from redundancy_ik import Constraint, Controller, RedundancyIKError, Robot, analysis
from redundancy_ik.settings.classes import solver_types

HAND, PANDA = "panda_hand_tcp", robot("panda")
LOW, HIGH = np.array([0.15, -0.25, 0.2]), np.array([0.5, 0.3, 0.7])
CELL = {"type": "box", "frame": HAND, "min": LOW, "max": HIGH}
FAST = {"tool": {"max_linear_speed": 2.0, "max_angular_speed": 5.0, "gain": 10.0}}


def boxed(**changes):
    return controller("panda", constraints=["cell"], constraint={"cell": CELL}, **changes)


def room(path):
    points = np.array([PANDA.frame_pose(q, HAND).translation for q in path])
    return np.minimum(points - LOW, HIGH - points).min(axis=1)


@pytest.mark.parametrize("solver", solver_types())
def test_a_frame_driven_at_the_walls_under_lag_never_leaves_the_box(solver):
    random, touched = np.random.default_rng(0), 0
    for jerk in (0.0, 300.0):
        made = boxed(solver=solver, task=FAST, limits={"default_jerk": jerk})

        def aim(time, made=made):
            if round(time / 0.01) % 100 == 0:
                made.tasks["tool"].set_target(PANDA.frame_pose(random_q(PANDA, random), HAND))

        left = room(run(made, ready("panda"), 3.0, 0.01, lag=0.03, each=aim).q)
        assert left.min() > 0.0
        touched += left.min() < 0.02
    assert touched


def test_it_slides_along_a_wall_and_says_which():
    made = boxed()
    goal = shifted(PANDA.frame_pose(ready("panda"), HAND), 0.3, 0.1, 0.0)
    made.tasks["tool"].set_target(goal)
    end = run(made, ready("panda"), 4.0, 0.01).q[-1]
    nearest = [0.495, *goal.translation[1:]]
    assert PANDA.frame_pose(end, HAND).translation == pytest.approx(nearest, abs=1e-3)
    assert made.status.cause == f"'{HAND}' is at the max x of the box 'cell'"
    found = made.solve(ready("panda"))
    assert not found.reached
    assert PANDA.frame_pose(found.q, HAND).translation == pytest.approx(nearest, abs=2e-3)
    with pytest.raises(RedundancyIKError, match="cannot be followed"):
        analysis.optimize_path(made, "tool", [0.0, 1.0], [goal, goal])
    made.update({"constraint.cell.enabled": False})
    run(made, end, 2.0, 0.01)
    assert made.status.state == "reached"


def test_a_frame_outside_a_new_box_is_led_in():
    made = boxed()
    made.update({"constraint.cell.min": [0.4, -0.25, 0.2]})
    end = run(made, ready("panda"), 3.0, 0.01).q[-1]
    assert PANDA.frame_pose(end, HAND).translation[0] == pytest.approx(0.405, abs=1e-3)


@pytest.mark.parametrize("frame", [{}, {"frame": "com"}])
def test_the_centre_of_mass_stays_over_a_support_area(frame):
    whole, start = robot("figure49"), ready("figure49")
    body = Robot(whole.description, root_frame="left_foot")
    center = body.center_of_mass(start)[:2]
    area = {"type": "box", "min": center - 0.04, "max": center + 0.04} | frame
    given = {"tasks": ["hand", "rest"], "constraints": ["feet"], "constraint": {"feet": area}}
    made = Controller.from_parameters(body, config("figure49") | given)
    made.tasks["hand"].set_target([2.0, 0.5, 1.0])
    path = run(made, start, 3.0, 0.01, lag=0.03).q
    assert 0.03 < max(np.abs(body.center_of_mass(q)[:2] - center).max() for q in path) < 0.04


class Leash(Constraint):
    """The hand stays within a radius of the base."""

    type = "leash"

    def __init__(self, name, radius=0.7, **settings):
        super().__init__(name, **settings)
        self.radius = radius

    def evaluate(self, kinematics):
        point = kinematics.pose(HAND).translation
        length = np.linalg.norm(point)
        return [-point @ kinematics.jacobian(HAND)[:3] / length], [self.radius - length]


def test_a_constraint_of_ones_own_beside_collisions():
    given = config("panda") | {"collision.enabled": True}
    made = Controller(PANDA, parameters=given, constraints=[Leash("leash", 0.65)])
    made.update({"constraint.leash.margin": 0.01})
    made.tasks["tool"].set_target(shifted(PANDA.frame_pose(ready("panda"), HAND), 0.3, 0.2, 0.1))
    made = copy.deepcopy(made)
    path = run(made, ready("panda"), 3.0, 0.01, lag=0.03).q
    lengths = [np.linalg.norm(PANDA.frame_pose(q, HAND).translation) for q in path]
    assert (max(lengths), lengths[-1]) == pytest.approx((0.64, 0.64), abs=2e-3)
    assert made.status.cause == "the constraint 'leash' is at its margin"


def test_a_constraint_that_is_not_finite_stops_the_robot():
    made = Controller(PANDA, parameters=config("panda"), constraints=[Leash("leash", np.nan)])
    made.tasks["tool"].set_target(shifted(PANDA.frame_pose(ready("panda"), HAND), 0.1, 0.0, 0.0))
    assert not run(made, ready("panda"), 0.1).velocity.any()
    assert "not finite" in made.status.cause


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constraints": ["cel"]}, "Did you mean 'cell'"),
        ({"constraints": ["cell", "cell"]}, "twice"),
        ({"constraint.cell.type": "ball"}, "constraint type"),
        ({"constraint.cell.type": None}, "type is missing"),
        ({"constraint.cell.max": [0.1, 1.0, 1.0]}, "above min, in x"),
        ({"constraint.cell.max": [1.0]}, "need x, y and z"),
        ({"constraint.cell.frame": "hand"}, "constraint.cell.frame"),
        ({"constraint.cell.mni": [0.0]}, "constraint.cell.min"),
    ],
)
def test_mistakes_are_refused(changes, message):
    with pytest.raises(RedundancyIKError, match=message):
        boxed().update(changes)
