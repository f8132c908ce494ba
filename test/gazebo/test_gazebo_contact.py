"""Contact in Gazebo, judged by its own link poses and its force-torque sensor."""

import numpy as np
import pytest
from gazebo_cell import COMMAND_TYPES, MARKS, line, parameters, simulated, solid, table, world
from robots import pose_error, ready, robot, shifted

pytestmark = MARKS
every_type = pytest.mark.parametrize("command_type", COMMAND_TYPES)

HOME = robot("arm7").frame_pose(ready("arm7"), "tool0")
GAP = 0.02  # m, from the tool to the table
TOP = HOME.translation[2] - GAP
GUARDED = {"sim.wrench": "tool", "task.tool.max_force": 10.0}
# A cylinder that rises 8 mm out of the table, across the tool's way from y = 0.02 to 0.2.
HUMP = solid(
    "hump",
    "<cylinder><radius>0.5</radius><length>0.1</length></cylinder>",
    f"{HOME.translation[0]} 0.11 {TOP + 0.008 - 0.5} 0 {np.pi / 2} 0",
    friction=0.3,
)


@every_type
def test_a_guarded_move_into_a_table_and_over_a_hump(tmp_path, command_type, report):
    changes = GUARDED | {"command_type": command_type} | world(tmp_path, table(TOP, 0.3), HUMP)
    with simulated(parameters("arm7", changes)) as cell:
        depth = GAP + 0.03
        start = cell.send_path(line(HOME, [0.0, 0.0, -depth], depth / 0.02), depth / 0.02)
        cell.let_pass(start + depth / 0.02 + 1.5 - cell.now)
        peak, settled = cell.forces(start).max(), cell.forces(cell.now - 0.5)
        assert cell.tool.translation[2] == pytest.approx(TOP, abs=2e-4)

        start = cell.send_path(line(shifted(HOME, 0.0, 0.0, -depth), [0.0, 0.2, 0.0], 10.0), 10.0)
        cell.let_pass(start + 10.0 - cell.now)
        way = [(time, poses[0].translation) for time, poses in cell.poses.since(start)]
        curved = [time for time, point in way if point[2] > TOP + 0.002]
        sliding = cell.forces(min(curved), max(curved))
        peak = max(peak, cell.forces(start).max())
    report(
        f"{command_type}: 30 mm into a table settles at {settled.mean():.1f} N; "
        f"{sliding.min():.1f} to {sliding.max():.1f} N over a hump; never above {peak:.1f} N"
    )
    assert np.abs(settled - 10.0).max() < 1.5
    assert peak < 30.0
    assert max(point[2] for _, point in way) == pytest.approx(TOP + 0.008, abs=5e-4)
    assert way[-1][1][1] > 0.19
    assert np.abs(sliding - 10.0).max() < 3.0


@every_type
def test_a_push_leads_the_tool_and_it_stops_when_let_go(command_type, report):
    with simulated(parameters("arm7", GUARDED | {"command_type": command_type})) as cell:
        cell.reach(HOME)
        direction = np.array([-0.6, 0.8, 0.0])
        cell.push("tool0", 20.0 * direction)
        cell.let_pass(3.0)
        cell.push("tool0", np.zeros(3))
        cell.let_pass(0.3)
        released = max(time for time, w in cell.wrenches.since(0.0) if np.linalg.norm(w[:3]) > 15.0)
        there, stopped = cell.poses.since(released)[0][1][0], cell.tool
        cell.let_pass(2.0)
        led = there.translation - HOME.translation
        coasted, crept = pose_error(there, cell.tool)[0], pose_error(stopped, cell.tool)[0]
    report(
        f"{command_type}: 20 N lead the tool {1e3 * led @ direction:.0f} mm in 3 s; let go, it "
        f"ends {1e3 * coasted:.1f} mm from there"
    )
    assert led @ direction > 0.04
    assert np.linalg.norm(np.cross(led, direction)) < 0.1 * (led @ direction)
    assert coasted < 0.005
    assert crept < 0.001


@every_type
def test_a_goal_just_inside_an_unknown_table_is_not_tracked_for_ever(
    tmp_path, command_type, report
):
    """The sensor only measures, as the task has no `max_force`."""
    changes = {"sim.wrench": "tool", "command_type": command_type} | world(tmp_path, table(TOP))
    with simulated(parameters("arm7", changes)) as cell:
        cell.client.send_pose("tool", shifted(HOME, 0.0, 0.0, -GAP - 0.0012))
        cell.until(lambda: cell.client.status["state"] in ("blocked", "stalled"), "verdict", 10.0)
        cell.let_pass(2.0)
        state, force = cell.client.status["state"], cell.forces(cell.now - 0.2).mean()
    report(f"{command_type}: 1.2 mm into a table ends as {state}, at {force:.0f} N")
    assert state in ("blocked", "stalled")


@every_type
def test_with_a_wrench_that_goal_ends_at_max_force(tmp_path, command_type, report):
    changes = GUARDED | {"command_type": command_type} | world(tmp_path, table(TOP))
    with simulated(parameters("arm7", changes)) as cell:
        cell.client.send_pose("tool", shifted(HOME, 0.0, 0.0, -GAP - 0.0012))
        cell.until(lambda: "max_force" in cell.client.status["cause"], "verdict", 10.0)
        cell.let_pass(1.0)
        guarded = cell.forces(cell.now - 0.2).mean()
    report(f"{command_type}: 1.2 mm into a table, with max_force 10, ends at {guarded:.1f} N")
    assert guarded == pytest.approx(10.0, rel=0.15)


@pytest.mark.parametrize(
    ("command_type", "allowance"),
    [
        ("velocity", {"gripper_joints": ["panda_finger_joint1"]}),
        ("position", {"stall_timeout": 0.0}),
        ("trajectory", {"gripper_joints": ["panda_finger_joint1"]}),
    ],
)
def test_a_panda_grips_a_block_lifts_it_and_puts_it_down(tmp_path, command_type, allowance, report):
    finger, arm = "panda_finger_joint1", robot("panda").joint_names
    home = robot("panda").frame_pose(ready("panda"), "panda_hand_tcp")
    grasp = shifted(home, 0.15, 0.0, 0.22 - home.translation[2])
    cube = "<box><size>0.04 0.04 0.04</size></box>"
    block = solid("block", cube, f"{grasp.translation[0]} 0 0.22 0 0 0", mass=0.2)
    changes = {
        "command_type": command_type,
        "joints": [*arm, finger],
        "tasks": ["tool", "grip"],
        "task.grip.type": "posture",
        "task.grip.gain": 5.0,
        "task.grip.joints": [finger],
        "sim.initial_positions": [*ready("panda"), 0.035],
        "gazebo.poses": ["panda_hand_tcp", "block"],
    }
    with simulated(
        parameters("panda", changes | allowance | world(tmp_path, table(0.2), block))
    ) as cell:

        def grip(opening, reached):
            cell.client.send_joints("grip", {finger: opening})
            cell.until(lambda: abs(cell.client.positions[finger] - reached) < 1e-3, "fingers")
            cell.let_pass(1.0)

        def move(*offset):
            cell.reach(shifted(grasp, *offset), tolerance=3e-3)
            return cell.poses.values[-1][1].translation - grasp.translation - offset

        move(0.0, 0.0, 0.1)
        move(0.0, 0.0, 0.0)
        grip(0.0, 0.02)
        lifted = np.linalg.norm(move(0.0, 0.0, 0.1))
        move(0.0, 0.15, 0.1)
        move(0.0, 0.15, 0.0)
        grip(0.035, 0.035)
        placed = np.linalg.norm(move(0.0, 0.15, 0.1) + np.array([0.0, 0.0, 0.1]))
        cell.until(lambda: cell.client.status["state"] == "reached", "status of reached")
    report(
        f"{command_type}: the block is lifted 100 mm to within {1e3 * lifted:.1f} mm, and put down "
        f"150 mm aside to within {1e3 * placed:.1f} mm"
    )
    assert max(lifted, placed) < 0.003
