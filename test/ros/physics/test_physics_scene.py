"""What `redundancy_ik_gazebo` works out before it starts Gazebo. This needs no Gazebo."""

import xml.etree.ElementTree as ET

import numpy as np
import pinocchio as pin
import pytest
import robots

from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.ros.physics.lockstep import Lockstep
from redundancy_ik.ros.physics.scene import Scene

ARM = robots.URDFS["arm7"].read_text()


def written(folder, robot, given=None):
    setup = Scene(robot, given or {}).write(folder)
    world = ET.parse(setup["world"]).find("world")
    return setup, world, ET.parse(world.findall("include")[-1].findtext("uri")).getroot()


def test_rover7_has_no_joint_with_a_links_name_and_rolls_on_two_wheels(tmp_path):
    setup, _, urdf = written(tmp_path, robots.robot("rover7"))
    links, joints = ({part.get("name") for part in urdf.findall(tag)} for tag in ("link", "joint"))
    assert not links & joints
    assert "world" not in links
    assert setup["wheels"] == ["left_wheel_joint", "right_wheel_joint"]
    wheels = Scene(robots.robot("rover7"), {}).wheels
    speeds = wheels.speeds(np.array([0.3, 0.0, 0.4]))
    assert 0.12 * speeds == pytest.approx([0.2, 0.4])
    assert wheels.twist(speeds) == pytest.approx([0.3, 0.0, 0.4])


def test_masses_are_kept_unless_gazebo_would_refuse_them(tmp_path):
    def inertias(text):
        urdf = ET.tostring(written(tmp_path, Robot.from_urdf(text))[2], encoding="unicode")
        return list(pin.buildModelFromXML(urdf).inertias)[1:]

    described = list(pin.buildModelFromXML(ARM).inertias)[1:]
    assert all(a.isApprox(b) for a, b in zip(inertias(ARM), described, strict=True))
    untidy = ARM.replace('ixx="0.0127"', 'ixx="0.1"').replace('value="1.2"', 'value="0"')
    for inertia in inertias(untidy):
        least, middle, most = np.linalg.eigvalsh(inertia.inertia)
        assert inertia.mass > 0.0
        assert 0.0 < most < least + middle


def test_a_mimic_joint_has_a_servo_that_follows_its_leader():
    mimic = '<child link="link7"/><mimic joint="j5" multiplier="-2" offset="0.1"/>'
    scene = Scene(Robot.from_urdf(ARM.replace('<child link="link7"/>', mimic), ["j5"]), {})
    assert scene.setpoints(np.array([0.3])) == pytest.approx([0, 0, 0, 0, 0.3, 0, -0.5])
    assert "mimic" not in scene.model.text()


def test_servos_are_as_stiff_as_asked_and_stable_however_stiff():
    q, gravity, step = robots.ready("arm7"), np.array([0.0, 0.0, -9.81]), 0.001
    law = Scene(robots.robot("arm7"), {}).servos.law(q, gravity)
    assert law["stiffness"][1][1] == pytest.approx(200.0 / 0.02, rel=0.1)
    law = Scene(robots.robot("arm7"), {"gazebo.servo_error": 1e-4}).servos.law(q, gravity)
    model, one = pin.buildModelFromXML(ARM), np.eye(7)
    inverse = np.linalg.inv(pin.crba(model, model.createData(), q))
    speed = np.hstack([-step * inverse @ law["stiffness"], one - step * inverse @ law["damping"]])
    euler = np.vstack([np.eye(7, 14) + step * speed, speed])
    assert np.abs(np.linalg.eigvals(euler)).max() < 1.0


def test_a_world_keeps_its_files_and_gets_our_step(tmp_path):
    (folder := tmp_path / "a & <b>").mkdir()
    (folder / "part.sdf").touch()
    (folder / "cell.sdf").write_text("""
        <?xml version="1.0"?><sdf version="1.9"><world name="cell">
          <physics type="ode"><max_step_size>0.01</max_step_size></physics>
          <plugin name="gz::sim::systems::Physics" filename="mine"/>
          <include><uri>part.sdf</uri></include>
        </world></sdf>""")
    given = {"gazebo.world": str(folder / "cell.sdf"), "gazebo.position": [0, 0, 0.7]}
    setup, world, _ = written(folder, robots.robot("arm7"), given | {"sim.rate": 400.0})
    assert world.findtext("include/uri") == str(folder / "part.sdf")
    assert [float(step.text) for step in world.iter("max_step_size")] == [setup["step"]]
    assert setup["steps"] * setup["step"] == pytest.approx(0.0025)
    assert len(world.findall("plugin[@name='gz::sim::systems::Physics']")) == 1
    assert world.findall("include")[1].findtext("pose").split()[2] == "0.7"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gazebo.world": "absent.sdf"}, "gazebo.world: cannot read 'absent.sdf'"),
        ({"gazebo.world": __file__}, "is not XML"),
        ({"gazebo.world": str(robots.URDFS["arm7"])}, "must be an <sdf> with one <world>"),
        ({"gazebo.wrld": "a.sdf"}, "Did you mean 'gazebo.world'"),
        ({"gazebo.position": [1.0]}, "gazebo.position"),
        ({"gazebo.camera.pose": [1.0]}, "gazebo.camera.pose"),
        ({"gazebo.camera.link": "tool0"}, "gazebo.camera.pose is not"),
        ({"gazebo.camera.link": "tol0", "gazebo.camera.pose": [0] * 6}, "Did you mean 'tool0'"),
        ({"sim.wrench": "hand"}, "there is no task.hand.frame"),
        ({"sim.wrench": "tool", "frame": "base_link"}, "no joint of the arm moves"),
        ({"sim.surface.point": [0, 0, 0]}, "put one into gazebo.world"),
    ],
)
def test_wrong_parameters_are_refused(given, message):
    with pytest.raises(RedundancyIKError, match=message):
        Scene(robots.robot("arm7"), given)


def test_robots_that_it_cannot_simulate_are_refused():
    for robot, message in [
        (Robot.from_urdf(robots.chain(("revolute", "0 0 1", "0 0 1"))), "Gazebo needs masses"),
        (robots.robot("rover7", "omnidirectional"), "a differential base only"),
        (robots.robot("arm7", "differential"), "lacks one on each side"),
    ]:
        with pytest.raises(RedundancyIKError, match=message):
            Scene(robot, {})


def waits(lockstep, answers):
    """How long each state is waited on. One that is answered, is so at once."""
    now, found = 100.0, []
    for is_answered in answers:
        lockstep.ask(now)
        if is_answered:
            lockstep.hear()
        found.append(max(lockstep.until - now, 0.0))
        now += found[-1]
    return found


def test_a_dead_node_is_waited_for_once_and_then_time_runs_as_real_time():
    found = waits(Lockstep(0.005, 0.0, 0.0), [True] * 50 + [False] * 3 + [True, False, False])
    assert found[1:53] == pytest.approx([0.0] * 49 + [1.0, 0.0, 0.005])
    assert found[54] == pytest.approx(0.05)  # a watchdog's zeros earn little patience


def test_each_output_that_answered_the_last_state_is_waited_for():
    lockstep, waited = Lockstep(0.005, 0.0, 0.0), []
    for now, names in enumerate(["ab", "ab", "ba", "a", "a", "a"]):
        lockstep.ask(float(now))
        for name in names:
            lockstep.hear(name)
            waited.append(lockstep.until > now + 0.01)
    assert waited[2:] == [True, False, True, False, True, False, False]


def test_a_node_on_a_timer_is_waited_for_only_when_that_is_due():
    found = waits(Lockstep(0.005, 1.0, 50.0), [True, False, False, False] * 30 + [False])
    assert found[1:] == pytest.approx([0.005] * 119 + [1.0])
