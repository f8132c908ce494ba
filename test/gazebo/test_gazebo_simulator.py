"""What `redundancy_ik_gazebo` itself offers: sensors, odd robots, the demo, and its failures."""

import os
import re
import signal
import time

import numpy as np
import pytest
import robots
from command_line import COMMAND, Result, alive, children, until
from gazebo_cell import MARKS, Series, parameters, simulated, solid, table, world
from robots import shifted
from sensor_msgs.msg import PointCloud2

from redundancy_ik import Robot
from redundancy_ik.ros.processes import Sandbox

pytestmark = MARKS
ARM = robots.URDFS["arm7"].read_text()


def test_the_wrist_feels_a_push_and_not_the_hands_weight(report):
    with simulated(parameters("panda", {"sim.wrench": "tool"})) as cell:
        start = cell.now
        cell.reach(robots.robot("panda").frame_pose(robots.ready("panda") + 0.5, "panda_hand_tcp"))
        free = cell.forces(start).max()
        force, torque = np.array([5.0, -10.0, 15.0]), np.array([0.3, 0.2, -0.1])
        cell.push("panda_leftfinger", [0.0, 0.0, 3.0])
        cell.push("panda_leftfinger", [0.0, 0.0, 0.0])
        cell.push("panda_hand", force, torque)
        cell.let_pass(1.0)
        hand = robots.robot("panda").frame_pose(np.zeros(7), "panda_hand", "panda_hand_tcp")
        back = cell.tool.rotation.T
        expected = np.r_[back @ force, back @ torque + np.cross(hand.translation, back @ force)]
        error = np.abs(cell.wrenches.values[-1] - expected).max()
    report(f"the wrist reads at most {free:.3f} N in a free move, and a push to within {error:.4f}")
    assert free < 0.5
    assert error < 0.01


@pytest.mark.parametrize(
    ("link", "pose"), [("", [1.2, 0.3, 1.0, 0.0, 1.0, 3.0]), ("tool0", [0.05, 0, 0, 0.4, -1.3, 0])]
)
def test_a_depth_camera_sees_a_ball_where_it_is(tmp_path, link, pose, report):
    centre, radius = np.array([0.62, 0.05, 0.1]), 0.1
    ball = solid("ball", f"<sphere><radius>{radius}</radius></sphere>", "0.62 0.05 0.4 0 0 0")
    changes = {"gazebo.camera.link": link, "gazebo.camera.pose": pose}
    changes |= {"gazebo.position": [0.0, 0.0, 0.3], "gazebo.poses": [link or "base_link"]}
    with simulated(parameters("arm7", changes | world(tmp_path, ball)), ["gazebo"]) as cell:
        clouds = Series(cell.client, PointCloud2, "~/points", lambda message: message)
        cell.until(lambda: len(clouds.times) > 3, "clouds")
        cloud, carrier = clouds.values[-1], shifted(cell.tool, 0.0, 0.0, -0.3)
    assert cloud.header.frame_id == (link or "base_link")
    assert np.diff(clouds.times)[-1] == pytest.approx(0.1, abs=0.01)
    points = np.frombuffer(cloud.data, "<f4").reshape(cloud.width, 3)
    off = (
        np.linalg.norm(points @ carrier.rotation.T + carrier.translation - centre, axis=1) - radius
    )
    on_ball = np.abs(off[off < 0.03])
    report(
        f"camera on '{link}': {len(on_ball)} points within {1e3 * on_ball.max():.1f} mm of a ball"
    )
    assert len(on_ball) > 200
    assert on_ball.max() < 0.003


def test_an_untidy_description_is_simulated(tmp_path, report):
    """A joint with a link's name, a body with no mass, an impossible inertia, a mimic joint, an
    effort limit of 0, a joint that is not commanded, and a plugin of Gazebo Classic."""
    text = ARM.replace('name="j3"', 'name="link3"').replace(
        '<mass value="1.2"/>', '<mass value="0"/>'
    )
    text = text.replace('ixx="0.0127"', 'ixx="0.1"').replace('effort="50"', 'effort="0"')
    text = text.replace(
        '<child link="link7"/>',
        '<child link="link7"/><mimic joint="j1" multiplier="-2" offset="0.1"/>',
    )
    text = text.replace(
        "</robot>", '<gazebo><plugin name="a" filename="liba.so"/></gazebo></robot>'
    )
    (urdf := tmp_path / "untidy.urdf").write_text(text)
    joints, start = ["j1", "j2", "link3", "j4", "j6"], np.array([0.1, 0.3, 0.2, 1.5, 1.0])
    changes = {"urdf": urdf, "joints": joints, "sim.initial_positions": start, "sim.lag": 0.01}
    with simulated(parameters("arm7", changes)) as cell:
        error = cell.reach(Robot.from_urdf(urdf, joints).frame_pose(start + 0.3, "tool0"))
        assert set(cell.client.positions) == {*joints, "j5"}
        assert abs(cell.client.positions["j5"]) < 1e-4
        assert "Gazebo:" not in cell.programs["gazebo"].log()
    report(f"an untidy description: settled within {1e3 * error[0]:.2f} mm")


def test_without_simulated_time_it_warns_and_keeps_to_real_time():
    given = parameters("arm7", {"use_sim_time": False, "state_timeout": 10.0, "stall_timeout": 0.0})
    del given["gazebo.real_time_factor"]
    with simulated(given) as cell:
        log = cell.programs["gazebo"].log
        cell.reach(shifted(cell.tool, 0.0, 0.1, 0.0))
        cell.until(lambda: "use_sim_time:=true" in log(), "warning")
        start = float(re.search(r"\[([\d.]+)\] \S+ simulating", log())[1])
        assert cell.now < time.time() - start + 0.02


@pytest.mark.parametrize(
    ("models", "poses", "cause"),
    [
        ([table(0.2), table(0.3)], [], "table"),
        ([table(0.2)], ["tabel"], "Gazebo has no model 'tabel'"),
    ],
)
def test_what_gazebo_refuses_ends_it_with_the_cause(tmp_path, models, poses, cause):
    with Sandbox() as sandbox:
        given = parameters("arm7", world(tmp_path, *models))
        process = sandbox.start("gazebo", given | {"gazebo.poses": ["tool0", *poses]})
        assert process.wait(120) == 1
        assert cause in process.log().partition("redundancy_ik_gazebo: error: Gazebo ended")[2]


@pytest.mark.parametrize("victim", ["terminated", "killed", "server"])
def test_neither_half_outlives_the_other(victim, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))  # a killed one leaves its folder
    with simulated(parameters("arm7"), ["gazebo"]) as cell:
        process = cell.programs["gazebo"]
        (server,) = children(process.pid)
        number = signal.SIGTERM if victim == "terminated" else signal.SIGKILL
        os.kill(server if victim == "server" else process.pid, number)
        assert process.wait(30) == {"terminated": 0, "killed": -number, "server": 1}[victim]
        until(lambda: not alive([server]), "the server to end")


def test_view_starts_gazebo(monkeypatch):
    monkeypatch.setenv("DISPLAY", "")
    monkeypatch.setenv("WAYLAND_DISPLAY", "")
    with Sandbox() as sandbox:
        process = sandbox.run([*COMMAND, "view", str(robots.URDFS["arm7"]), "--gazebo"])
        until(lambda: "drag a handle" in process.log() or process.poll() is not None, "the page")
        servers = [server for child in children(process.pid) for server in children(child)]
        assert len(servers) == 1, process.log()
        process.stop()
        until(lambda: not alive(servers), "Gazebo to end")


def test_the_demo_runs_in_gazebo(tmp_path, monkeypatch, report):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with Sandbox() as sandbox:
        process = sandbox.run([*COMMAND, "demo", "--gazebo", "-o", str(tmp_path / "demo.html")])
        assert process.wait(300) == 0, process.log()
        result = Result(0, process.log().partition("\n\n")[2], "")
    errors = [float(result.row(f"{number}. ")[3]) for number in range(1, 8)]
    report(f"the demo's steps end {errors} mm off")
    assert [error <= 1.0 for error in errors] == [True] * 4 + [False, True, True]
    assert "Recorded from Gazebo" in (tmp_path / "demo.html").read_text()
