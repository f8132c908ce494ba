"""Contact that is meant: grasping, attaching, placing and letting go."""

import copy

import numpy as np
import pinocchio as pin
import pytest
from outlines import box, probe, sent, wrist
from robots import controller, ready, robot, run, stack

from redundancy_ik import Box, Controller, RedundancyIKError, Sphere
from redundancy_ik.cli.check_pairs import print_pairs

DT = 0.01
PART, TABLE = Box(0.04, 0.04, 0.06), Box(0.4, 0.4, 0.04)
# The tool's frame, the links near it, and how far beyond that frame the part's centre is held.
HANDS = {
    "panda": ("panda_hand_tcp", ["panda_*finger", "panda_hand"], 0.01),
    "ur5": ("tool0", ["wrist_3_link", "ee_link"], 0.03),
    "arm7": ("tool0", ["link7"], 0.03),
}


def along(*offset):
    return pin.SE3(np.eye(3), np.array(offset, dtype=float))


class Cell:
    """A part on a table, 0.1 m along the tool's axis. Places are from where it is grasped."""

    def __init__(self, name, lag):
        self.frame, links, self.depth = HANDS[name]
        self.arm = controller(name, collision={"enabled": True}, tasks=["tool"])
        self.q, self.lag = ready(name), lag
        self.grasp = robot(name).frame_pose(self.q, self.frame) * along(0.0, 0.0, 0.1)
        self.allowances = [f"part/* {link}" for link in links]
        self.arm.obstacles.set("part/0", PART, self.grasp * along(0.0, 0.0, self.depth))
        self.arm.obstacles.set("table/0", TABLE, self.grasp * along(0.0, 0.0, self.depth + 0.05))
        self.open_fingers(0.04)

    def open_fingers(self, width):
        if "panda_finger_joint1" in self.arm.robot.uncommanded_names:
            self.arm.set_uncommanded({"panda_finger_joint1": width})

    def allow(self, entries):
        self.arm.update({"collision.allowed_contacts": entries})

    def place(self, q):
        return self.grasp.actInv(self.arm.robot.frame_pose(q, self.frame)).translation

    def miss(self, *offset):
        self.arm.tasks["tool"].set_target(self.grasp * along(*offset))
        self.q = run(self.arm, self.q, 2.0, DT, self.lag).q[-1]
        return np.linalg.norm(self.place(self.q) - offset)

    def drift(self):
        path = run(self.arm, self.q, 0.5, DT, self.lag).q
        self.q = path[-1]
        return max(np.linalg.norm(self.place(q) - self.place(path[0])) for q in path[::5])


@pytest.mark.parametrize("lag", [0.0, 0.03])
@pytest.mark.parametrize("name", HANDS)
def test_a_part_is_grasped_attached_placed_and_let_go(name, lag):
    cell = Cell(name, lag)
    assert cell.miss(0.0, 0.0, 0.0) > 0.002
    assert not cell.arm.solve(cell.q).reached
    cell.allow(cell.allowances)
    assert cell.arm.solve(cell.q).reached
    assert cell.miss(0.0, 0.0, 0.0) < 5e-4
    cell.open_fingers(0.02)
    cell.arm.obstacles.attach("part/0", PART, cell.frame, [0.0, 0.0, cell.depth])
    assert cell.drift() < 1e-4
    assert cell.miss(0.0, 0.1, -0.1) < 5e-4
    assert cell.miss(0.0, 0.1, 0.0) == pytest.approx(0.02, abs=1e-3)
    cell.allow([*cell.allowances, "table/* part/*"])
    assert cell.miss(0.0, 0.1, 0.0) < 5e-4
    cell.allow([])
    assert cell.drift() < 1e-4
    cell.arm.obstacles.detach("part/0")
    assert cell.drift() < 1e-4
    assert cell.arm.status.state == "reached"
    cell.open_fingers(0.04)
    assert cell.miss(0.0, 0.1, -0.1) < 5e-4
    assert cell.miss(0.0, 0.1, 0.0) > 0.002


def over_a_floor(gap, allowed=()):
    """A ball with a load under it, which is so far above the floor."""
    given = stack(tool={"type": "position", "frame": "tip"})
    given["collision"] = {"enabled": True, "allowed_contacts": list(allowed)}
    arm = Controller.from_parameters(probe(), given)
    arm.obstacles.set("floor", Box(2.0, 2.0, 0.1), [0.0, 0.0, -0.15 - gap])
    arm.obstacles.attach("load", Sphere(0.05), "tip", [0.0, 0.0, -0.05])
    return arm


def heights(arm, z, goal=None, **plant):
    if goal is not None:
        arm.tasks["tool"].set_target([0.1, 0.0, goal])
    return run(arm, [0.0, 0.0, z], 1.5, DT, **plant).q[:, 2]


@pytest.mark.parametrize("gap", [-0.003, 0.0, 0.008, 0.0195])
def test_an_attached_part_comes_no_nearer_and_has_its_margin_once_it_has_left_it(gap):
    arm = over_a_floor(gap)
    assert np.abs(heights(arm, 0.0, goal=-0.1, lag=0.03)).max() < 1e-6
    assert heights(arm, 0.0, goal=0.05)[-1] == pytest.approx(0.05, abs=1e-3)
    assert heights(arm, 0.05, goal=-0.1)[-1] + gap == pytest.approx(0.02, abs=1e-3)
    assert heights(arm, 0.01 - gap)[-1] + gap == pytest.approx(0.02, abs=1e-3)


@pytest.mark.parametrize(("gap", "slack"), [(0.01, 0.001), (0.0008, 0.0004)])
def test_a_part_that_creeps_nearer_is_pushed_back(gap, slack):
    arm = over_a_floor(gap)
    heights(arm, 0.0, goal=-0.1)
    assert heights(arm, -0.6 * gap)[-1] == pytest.approx(-slack, abs=1e-5)


def test_noise_does_not_work_a_part_out_of_its_margin():
    assert np.abs(heights(over_a_floor(0.002), 0.0, goal=0.0, noise=2e-4)).max() < 1e-3


def test_a_waiver_outlasts_parameters_copies_and_other_held_objects():
    arm = over_a_floor(0.005)
    arm.obstacles.attach("other", Sphere(0.01), "tip", [0.0, 0.0, 0.1])
    arm.obstacles.attach("load", Sphere(0.05), "tip", [0.0, 0.001, -0.05])
    arm.obstacles.attach("third", Sphere(0.01), "tip", [0.0, 0.0, 0.2])
    assert not heights(arm, 0.0).any()
    arm.update({"limits.default_acceleration": 3.0})
    assert not heights(arm, 0.0).any()
    arm.obstacles.remove("load")
    arm.obstacles.attach("load", Sphere(0.05), "tip", [0.0, 0.0, -0.05])
    assert not heights(arm, 0.0).any()
    arm.obstacles.remove("other")
    assert not heights(arm, 0.0).any()
    assert not heights(copy.deepcopy(arm), 0.0).any()


def test_a_new_obstacle_inherits_no_allowance_and_no_waiver():
    arm = over_a_floor(0.005, ["load floor"])
    assert not heights(arm, 0.0).any()
    shape, pose, _ = arm.obstacles["floor"]
    arm.obstacles.remove("floor")
    arm.obstacles.set("floor 2", shape, pose)
    assert heights(arm, 0.0)[-1] == pytest.approx(0.015, abs=1e-3)


def test_an_allowance_that_is_taken_away_at_speed_stops_the_robot_and_does_not_turn_it_back():
    arm = over_a_floor(0.03, ["load floor"])
    arm.tasks["tool"].set_target([0.0, 0.0, -0.03])
    q = np.zeros(3)
    while q[2] > -0.012:
        q = q + DT * arm.step(q, DT)
    arm.update({"collision.allowed_contacts": []})
    path = heights(arm, q[2])
    assert path[-1] > -0.02
    assert np.diff(path).max() < 1e-9


@pytest.mark.parametrize(
    ("entry", "is_allowed"),
    [
        ("floor load", True),
        ("  l*d \t *oo* ", True),
        ("load floo", False),
        ("load fl??r", False),
        ("load [f]loor", False),
        ("Load floor", False),
        ("load tip", False),
    ],
)
def test_only_a_star_is_a_wildcard(entry, is_allowed):
    arm = over_a_floor(0.03, [entry])
    arm.tasks["tool"].set_target([0.0, 0.0, -0.04])
    assert arm.solve(np.zeros(3)).reached == is_allowed


def test_two_links_may_touch_and_check_says_so(capsys):
    urdf = wrist({"l0": box(".2 .1 .4", "0 0 -.3"), "tip": box(".1 .1 .4", "0 0 .3")}, 0.0, 3.1)
    arm, path = sent(urdf, [0.0, 0.0], [3.0, 0.0], allowed_contacts=["t* l0"])
    assert path[-1, 0] == pytest.approx(3.0, abs=1e-3)
    print_pairs(arm)
    assert "l0 and tip: in collision.allowed_contacts" in capsys.readouterr().out
    arm.update({"collision.allowed_contacts": []})
    assert np.abs(run(arm, path[-1], 0.5, DT).q - path[-1]).max() < 1e-3


@pytest.mark.parametrize("entries", [["part"], ["a b c"], ["a, b"], "a b", ["a b"] * 257])
def test_a_bad_entry_is_refused_also_with_collisions_off(entries):
    arm = controller("arm7")
    with pytest.raises(RedundancyIKError, match=r"collision\.allowed_contacts"):
        arm.update({"collision.allowed_contacts": entries})
    assert arm.parameters["collision.allowed_contacts"] == []
