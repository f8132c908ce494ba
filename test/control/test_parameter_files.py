"""Parameter files, and the joint_limits.yaml of MoveIt and ros2_control."""

import numpy as np
import pytest
from robots import chain, run

from redundancy_ik import Controller, RedundancyIKError, RedundancyIKWarning, Robot, load_parameters

pytestmark = pytest.mark.filterwarnings("error::redundancy_ik.RedundancyIKWarning")

FILE = "/**:\n  ros__parameters:\n    frame: tool0  # für: die Hand\n    limits: {margin: 1e-2}\n"


@pytest.mark.parametrize(
    "data",
    [
        FILE.encode(),
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.encode("latin-1"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.replace("/**", "my_node").encode(),
        (FILE + "other_node:\n  ros__parameters:\n    rate: 5\n    frame_id: map\n").encode(),
        (
            FILE.replace("tool0", "link1")
            + "/arm/redundancy_ik:\n  ros__parameters:\n    frame: tool0\n"
        ).encode(),
        b"frame: tool0\nlimits.margin: 0.01\nuse_sim_time: true\n",
    ],
    ids=range(9),
)
def test_parameter_files_however_they_were_saved(data, tmp_path):
    (tmp_path / "arm.yaml").write_bytes(data)
    assert load_parameters(tmp_path / "arm.yaml") == {"frame": "tool0", "limits.margin": 0.01}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FILE + "    joints: [j1, 2]\n", "joints: ROS takes lists of one type"),
        (FILE + "    joints: [[j1]]\n", "no lists in lists"),
        (FILE + "    use_sim_time: 1\n", "use_sim_time: expected true or false"),
        (FILE + "    limits.margin: !degrees 1\n", "line 5.*the tag '!degrees'"),
        ("ros__parameters: {frame: tool0}", "needs a node's name above it"),
        ("a: {ros__parameters: {frame: a}}\nb: {ros__parameters: {frame: b}}", "several nodes"),
        (FILE + "  solver: dls\n", "line 5: 'solver'.*indent it further"),
        (FILE.replace("    frame", "\tframe"), "line 3.*tabs"),
        ("a: &x [1]\nb: *x\n", "line 2.*aliases"),
        ("a: !!python/name:os.system\n", "not valid YAML"),
        ("[" * 5000, "not valid YAML"),
        ("", "no parameters"),
    ],
    ids=range(12),
)
def test_a_wrong_parameter_file_is_refused(text, cause, tmp_path):
    (tmp_path / "arm.yaml").write_text(text)
    with pytest.raises(RedundancyIKError, match=cause):
        load_parameters(tmp_path / "arm.yaml")


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "arm.yaml").write_bytes("joints: [Fuß, Hand".encode() + b"\xe4]")
    assert load_parameters(tmp_path / "arm.yaml") == {"joints": ["Fuß", "Handä"]}


def load(tmp_path, *sections, node=None):
    lines = [f"{name}: {{ros__parameters: {{{text}}}}}\n" for name, text in sections]
    (tmp_path / "arm.yaml").write_text("".join(lines))
    return load_parameters(tmp_path / "arm.yaml", node)


@pytest.mark.parametrize(
    ("text", "value", "words"),
    [
        ("frame: a, frame: b", {"frame": "b"}, "line 1: frame is repeated"),
        ("frame: a, limits: {margin: }", {"frame": "a"}, "no value.*limits.margin"),
    ],
)
def test_a_value_that_does_not_count_is_named(tmp_path, text, value, words):
    with pytest.warns(RedundancyIKWarning, match=words):
        assert load(tmp_path, ("/**", text)) == value


def test_a_file_for_two_arms_needs_a_choice(tmp_path):
    sections = (
        ("/**", "solver: dls"),
        ("/left/**", "frame: a"),
        ("/right/redundancy_ik", "frame: b"),
        ("/right/redundancy_ik_sim", "sim.lag: 0.1"),
        ("controller_manager", "update_rate: 100, joints: [c]"),
    )
    with pytest.raises(RedundancyIKError, match="/left/redundancy_ik, /right/redundancy_ik"):
        load(tmp_path, *sections)
    assert load(tmp_path, *sections, node="/left/redundancy_ik") == {"solver": "dls", "frame": "a"}
    right = load(tmp_path, *sections, node="right/redundancy_ik")
    assert right == {"solver": "dls", "frame": "b", "sim.lag": 0.1}


def test_a_section_without_the_nodes_namespace_is_named(tmp_path):
    sections = ("/**", "frame: a"), ("redundancy_ik", "solver: dls")
    with pytest.warns(RedundancyIKWarning, match="section /redundancy_ik, .* solver"):
        assert load(tmp_path, *sections, node="/left/redundancy_ik") == {"frame": "a"}


TURN = ("revolute", "0.25 0 0", "0 0 1")
RATED = '<limit lower="-3" upper="3" velocity="2" acceleration="4" deceleration="6" jerk="900"/>'
ROBOT = Robot.from_urdf(chain(TURN, (*TURN, RATED), TURN, (*TURN, '<mimic joint="j3"/>')))


def limited(entries, **more):
    parameters = {"tasks": ["p"], "task.p.type": "posture", "joint_limits": entries}
    return Controller.from_parameters(ROBOT, parameters | more)


def test_scaling_factors_apply_to_limits_from_every_source():
    entries = {
        "j1": {"has_velocity_limits": True, "max_velocity": 1, "max_acceleration": 0},
        "j2": {"has_velocity_limits": False, "max_velocity": 9.0},
        "j4": {"max_velocity": 0.5, "max_acceleration": 2.0},
    }
    arm = limited(
        entries, default_velocity_scaling_factor=0.1, default_acceleration_scaling_factor=0.5
    )
    np.testing.assert_allclose(arm.limits.max_velocity, [0.1, 0.2, 0.05])
    np.testing.assert_allclose(arm.limits.max_acceleration, [7.5, 2.0, 1.0])
    np.testing.assert_allclose(arm.limits.max_deceleration, [7.5, 3.0, 1.0])
    assert arm.limits.max_jerk[1] == 900.0
    arm.update({"default_velocity_scaling_factor": 0.2})
    arm.tasks["p"].set_target([0.0, 2.0, 0.0])
    assert run(arm, np.zeros(3), 0.5).velocity.max() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("entry", "ends"),
    [
        ({"has_soft_limits": False}, (-3, 3)),
        ({"has_soft_limits": False, "soft_lower_limit": -1.0, "k_position": 5.0}, (-3, 3)),
        ({"has_soft_limits": True, "soft_lower_limit": -1.0, "soft_upper_limit": 4.0}, (-1, 3)),
        ({"soft_upper_limit": 4.0, "max_position": 5.0}, (-3, 4)),
    ],
)
def test_soft_limits_narrow_the_range(entry, ends):
    limits = limited({"j1": entry}).limits
    assert (limits.min_position[0], limits.max_position[0]) == ends


def test_soft_limits_outside_the_range_are_refused():
    with pytest.raises(RedundancyIKError, match="j1: the soft limits 4 to inf"):
        limited({"j1": {"soft_lower_limit": 4.0}})


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"finger": {"max_velocity": 0.5}}, "no effect on finger"),
        ({"J2": {"max_velocity": 0.5}}, "Did you mean 'j2'"),
        ({"j1": {"has_effort_limits": True, "max_effort": 9.0}}, "max_effort .* no effect: j1"),
        ({"j1": {"has_soft_limits": True, "k_position": 9.0}}, "k_position .* no effect: j1"),
    ],
)
def test_an_entry_that_cannot_apply_gives_one_warning(entries, words):
    with pytest.warns(RedundancyIKWarning, match=words):
        arm = limited(entries)
    arm.update({"solver": "dls"})
    assert arm.limits.max_velocity.tolist() == [2.0, 2.0, 2.0]
