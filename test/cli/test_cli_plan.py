"""`plan`: its reader, its files, and a plan through the real node."""

import csv

import numpy as np
import pinocchio as pin
import pytest
import robots
import yaml
from command_line import cli, pixels
from robots import URDFS, controller

from redundancy_ik import RedundancyIKError
from redundancy_ik.base.resources import resource
from redundancy_ik.cli.path_file import PathFile

PLANAR = URDFS["planar3"], resource("config/planar3.yaml")


def read(tmp_path, text, encoding="utf-8", **task):
    (file := tmp_path / "path.csv").write_bytes(text.encode(encoding))
    path = PathFile(str(file))
    return path.times(), path.poses(controller("arm7", task={"tool": task}).tasks["tool"])


def write_circle(file, radius=0.15, seconds=2.0, count=21):
    """From rest to rest, from the planar arm's ready pose."""
    times = np.linspace(0.0, seconds, count)
    angles = 2.0 * np.pi * times / seconds - np.sin(2.0 * np.pi * times / seconds)
    rows = np.c_[times, radius * np.sin(angles), 0.5 + radius * (1.0 - np.cos(angles))]
    np.savetxt(file, rows, delimiter=",", header="time,x,y")
    return rows


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,x,y\n0,0.5,-1\n0.25,0.5,2e-3\n", "utf-8"),
        ('Y,note,T,X\r\n-1,"a, b",0,.5\r\n,,,\r\n0.002,,0.25,+0.5', "utf-8-sig"),
        ("sep=;\nWeg; Süd\n\nt [ms];x (mm);y_cm\n0;500;\u2212100\n250;500,0;0,2\n", "utf-16"),
        ("# time x y\n0  0.5 -1\n# half way\n0.25 0.5  0.002\n", "utf-8"),
        ("time_s\tx\ty\t\r0\t0.5\t-1\t\r0.25\t0.5\t0.002\t\r", "cp1252"),
    ],
)
def test_forms_of_one_file(tmp_path, text, encoding):
    times, poses = read(tmp_path, text, encoding, type="position", axes="xy")
    assert times.tolist() == [0.0, 0.25]
    points = np.array([pose.translation for pose in poses])
    assert points == pytest.approx(np.array([[0.5, -1.0, 0.0], [0.5, 0.002, 0.0]]))


def test_forms_of_an_orientation(tmp_path):
    turned = pin.rpy.rpyToMatrix(0.0, 0.5 * np.pi, 0.0)
    for text, task in (
        ("t,qw,qx,qy,qz\n0,1,0,0,0\n1,2,0,2,0", {"type": "orientation"}),
        ("t,roll,pitch [°],yaw\n0,0,0,0\n1,0,90,0", {"type": "orientation"}),
        ("t,pitch_deg\n0,0\n1,90", {"type": "orientation", "rotation_axes": "y"}),
        ("t,dx,dy,dz\n0,0,0,1\n1,3,0,0", {"type": "axis"}),
    ):
        assert read(tmp_path, text, **task)[1][1].rotation == pytest.approx(turned)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2\n1,1,2", "no header"),
        ("t,x,yaw\n0,1,0\n1,1,0", "lacks y"),
        ("t,x,y\n0,1,0\n1,1,0", "needs one orientation"),
        ("t,x,y,dx,dy,dz\n0,1,0,0,0,1\n1,1,0,0,0,1", "direction needs .*task.tool.free_axis"),
        ("stamp,x,y,yaw\n0,1,0,0\n1,1,0,0", "lacks time. It has 'stamp'"),
        ("t,x,y,X,yaw\n0,1,2,3,0", "two columns are named x"),
        ("t,x [in],y,yaw\n0,1,2,0\n1,1,2,0", "unknown unit in 'x \\[in\\]'"),
        ("t,x,y,yaw\n0,1,2,0", "two rows or more"),
        ("t,x,y,yaw\n0,1,2,0\n\n0,1,2,0", "line 4: times must rise"),
        ("t,x,y,yaw\n0,1,2,0\n1,nan,2,0", "line 3, column x: expected a number"),
        ("t,x,y,yaw\n0,1,2,0\n#N/A,1,2,0", "line 3, column time: expected a number"),
        ("t,x,y,yaw\n0,1,2,0\n1,1", "line 3, column y: expected a number"),
        ("t,x,y,yaw\n0,1,2,0\n1,1,5,2,0", "line 3 has 5 values for 4 columns"),
        ("t;x;y;yaw\n0,5;1;2;0\n1;1.200;2;0", "one decimal mark"),
        ("t,x,y,qx,qy,qz,qw\n0,1,2,0,0,0,0\n1,1,2,0,0,0,1", "line 2: qx, qy, qz, qw must not"),
    ],
)
def test_faults_of_a_file(tmp_path, text, message):
    with pytest.raises(RedundancyIKError, match=f"path.csv': .*{message}"):
        read(tmp_path, text, axes="xy", rotation_axes="z")


def test_it_writes_the_joint_path_and_a_plot(tmp_path):
    rows = write_circle(path := tmp_path / "circle.csv", seconds=4.0)
    urdf = tmp_path / "arm.urdf"
    urdf.write_text(URDFS["planar3"].read_text().replace('"j1"', '"=1+$\\x$,"'))
    result = cli("plan", urdf, path, "--frame", "tool0", "--task", "nib", "-o", tmp_path)
    assert (result.code, "Valid: tool" in result.err) == (1, True)

    given = robots.stack(
        tool={"type": "position", "frame": "tool0", "axes": "xy"}, rest={"type": "posture"}
    )
    (config := tmp_path / "arm.yaml").write_text(
        yaml.safe_dump({"/**": {"ros__parameters": given}})
    )
    result = cli("plan", urdf, config, path, "--cyclic", "-o", tmp_path)
    assert result.code == 0, result.err
    assert "searching" in result.err
    assert float(result.row("plan ")[1]) <= 1.001 * float(result.row("local")[1])
    assert result.row("plan ")[2] == result.row("plan ")[-1] == "0.000"
    assert 0.0 < float(result.row("local")[2]) < 2.0
    assert float(result.row("under")[1]) == pytest.approx(float(result.row("plan ")[1]), rel=0.01)
    assert float(result.row("under")[-1]) < 0.1 * float(result.row("local")[-1])
    head, *body = csv.reader((tmp_path / "joints.csv").read_text().splitlines())
    assert head == ["time_s", "q_=1+$\\x$,", "q_j2", "q_j3"]
    for row, (time, *q) in zip(rows, np.array(body, dtype=float), strict=True):
        tip = robots.robot("planar3").frame_pose(q, "tool0").translation
        assert [time, *tip[:2]] == pytest.approx(row, abs=1e-6)
    assert pixels((tmp_path / "plan.png").read_bytes()).std() > 0.02


@pytest.mark.parametrize(
    ("tasks", "ignored"),
    [
        ({"tip": {"type": "position"}, "torch": {"type": "axis"}}, "'feed'"),
        ({"tip": {"type": "position"}}, "'dx', 'dy', 'dz', 'feed'"),
    ],
)
def test_positions_and_directions(tmp_path, tasks, ignored):
    arm, times = robots.robot("arm7"), np.linspace(0.0, 2.0, 6)
    start = arm.frame_pose(robots.ready("arm7"), "tool0").translation
    rows = np.array([[t, 0.0, 0.05 * t, -0.1, 0.2, 0.2 * t, -1.0, 7.0] for t in times])
    rows[:, 1:4] += start
    np.savetxt(path := tmp_path / "seam.csv", rows, delimiter=",", header="t,x,y,z,dx,dy,dz,feed")
    tasks = {name: task | {"frame": "tool0"} for name, task in tasks.items()}
    tasks["tip"]["offset"] = offset = [0.0, 0.0, 0.1]
    given = robots.stack(**tasks)
    (config := tmp_path / "a.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}))
    result = cli("plan", URDFS["arm7"], config, path, "-o", tmp_path)
    assert result.code == 0, result.err
    assert f"these columns are ignored: {ignored}\n" in result.err
    plan = np.loadtxt(tmp_path / "joints.csv", delimiter=",", skiprows=1)[:, 1:]
    for row, q in zip(rows, plan, strict=True):
        pose = arm.frame_pose(q, "tool0")
        assert pose.act(np.array(offset)) == pytest.approx(row[1:4], abs=1e-4)
        if "dx" not in ignored:
            direction = row[4:7] / np.linalg.norm(row[4:7])
            assert pose.rotation[:, 2] == pytest.approx(direction, abs=1e-4)
    assert float(result.row("local")[3]) < 10.0  # mrad: the controller is given the directions too


def test_refusals(tmp_path):
    write_circle(path := tmp_path / "far.csv", radius=0.25)
    result = cli("plan", *PLANAR, path, "-o", tmp_path)
    assert (result.code, "cannot be followed at 0.9 s" in result.err) == (1, True)
    assert not (tmp_path / "joints.csv").exists()
    for words in ([path, "--start", "0"], [path, "--approach"], []):
        assert cli("plan", *PLANAR, *words).code == 2


def test_the_node_follows_a_plan(tmp_path):
    """The plan starts elsewhere on the self-motion, where only its joints can lead the node."""
    pytest.importorskip("rclpy")
    from nodes import running
    from sensor_msgs.msg import JointState
    from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

    from redundancy_ik.ros.client import RefusedError
    from redundancy_ik.ros.plans import PlanSender

    rows = write_circle(path := tmp_path / "circle.csv", seconds=5.0, count=41)
    start = [0.319, 2.441, -1.16]
    words = "plan", *PLANAR, path, "--start", *start, "-o", tmp_path, "--send"
    changes = {"tasks": ["tool", "rest"], "task.rest.type": "posture", "task.rest.gain": 5.0}
    changes["sim.initial_positions"] = [0.5, 2.2, -1.3]
    with running("planar3", changes) as ros:
        client, seen = ros.client, []
        client.wait_until_ready()
        for names, point, message in (
            (["j9"], {"positions": [0.0]}, "unknown commanded joint 'j9'"),
            (["j1", "j1"], {"positions": [0.0, 0.0]}, "named twice"),
            ([], {"positions": [0.0]}, "point 0: 1 positions for 3 joints"),
            (["j1"], {"positions": [0.0], "velocities": [np.nan]}, "must be finite"),
        ):
            wrong = JointTrajectory(joint_names=names, points=[JointTrajectoryPoint(**point)])
            with pytest.raises(RefusedError, match=message):
                client.send("rest", "trajectory", wrong)

        made = controller("planar3")
        with pytest.raises(RedundancyIKError, match=r"'j2' is 0\.241 from the plan's start"):
            PlanSender(client, made, made.tasks["tool"]).follow(
                rows[:, 0], np.tile(start, (41, 1)), print
            )
        client.subscribe(JointState, "joint_states", lambda m: seen.append(m.position), 10_000)
        result = cli(*words, "--approach")
        assert result.code == 0, result.err
        for _ in range(2500):  # what has queued up meanwhile
            client.spin(0.0)

    plan = np.loadtxt(tmp_path / "joints.csv", delimiter=",", skiprows=1)[:, 1:]
    tips = [robots.robot("planar3").frame_pose(q, "tool0").translation[:2] for q in seen]
    assert np.linalg.norm(plan[:, None] - seen, axis=2).min(axis=1)[10:].max() < 0.05
    assert np.linalg.norm(rows[:, None, 1:] - tips, axis=2).min(axis=1).max() < 0.005
