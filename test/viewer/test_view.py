"""`view`, in headless Chromium."""

import re
import signal
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
import robots
from command_line import COMMAND, alive, browser_page, children, pixels, until
from scenarios import positions

from redundancy_ik import RedundancyIKError
from redundancy_ik.base.resources import resource
from redundancy_ik.cli.view import robot_of
from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox

viser = pytest.importorskip("viser", reason="viser has no rosdep key, so colcon may lack it")

ARM = robots.robot("arm7")
_X_ARROW = np.array([255, 32, 96]) / 255


def start(sandbox, *words):
    process = sandbox.run([*COMMAND, "view", *map(str, words), "--port", "0"])
    until(lambda: "Open " in process.log() or process.poll() is not None, "the server")
    found = re.search(r"http://127\.0\.0\.1:(\d+)", process.log())
    assert found, process.log()
    return process, found[0], int(found[1])


def x_arrow(page):
    """The page's x and y in the head of the handle's red arrow, which points to the left."""
    rows, columns = np.nonzero(np.abs(pixels(page.screenshot()) - _X_ARROW).max(axis=2) < 0.1)
    head = columns < columns.min(initial=10_000) + 14
    return (columns[head].mean(), rows[head].mean()) if head.sum() > 10 else None


def joints_in_picture(page):
    """The dark pixels to the left of the panel."""
    return pixels(page.screenshot())[:, :480].max(axis=2) < 0.3


def test_dragging_a_handle_moves_the_robot(monkeypatch):
    with Sandbox() as sandbox, browser_page(900, 480) as page:
        process, url, _ = start(sandbox, robots.URDFS["arm7"], resource("config/arm7.yaml"))
        nodes = children(process.pid)
        monkeypatch.setenv("ROS_DOMAIN_ID", re.search(r"ROS_DOMAIN_ID=(\d+)", process.log())[1])
        with Client(timeout=90.0) as client:
            client.wait_until_ready()
            before = ARM.frame_pose(positions(client, ARM), "tool0")

            def moved():
                return before.actInv(ARM.frame_pose(positions(client, ARM), "tool0")).translation

            page.goto(f"{url}/?fixedDpr=1")
            page.wait_for_selector("#task-tool:has-text('waiting')")
            x, y = until(lambda: x_arrow(page), "the handle")
            picture = joints_in_picture(page)
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x - 50, y - 10, steps=3)
            page.mouse.up()
            client.wait(lambda: moved()[0] > 0.05, "the robot to follow")
            page.wait_for_selector("#task-tool:has-text('reached')")
            client.wait(lambda: np.abs(moved()[1:]).max() < 2e-3, "a motion along the arrow alone")
            until(lambda: (joints_in_picture(page) ^ picture).sum() > 300, "the picture to follow")

            page.locator("input[value=task_priority]:visible").click()
            page.get_by_role("option", name="choi").click()
            client.wait(lambda: client.status["solver"] == "choi", "the chosen solver")
            client.set_parameters({"solver": "dls"})
            page.wait_for_selector("input[value=dls]:visible")

            client.set_parameters({"task.tool.max_linear_speed": 0.001})
            client.send_pose("tool", before * type(before)(np.eye(3), np.array([0.0, 0.3, 0.0])))
            page.wait_for_selector("#task-tool:has-text('mm'):not(:has-text('reached'))")
            page.get_by_role("button", name="Hold").click()
            client.wait(lambda: client.tasks["tool"]["state"] == "reached", "the hold")
        monkeypatch.undo()

        assert all(
            asked.removeprefix("blob:").startswith((url, "data:")) for asked in page.requested
        )
        assert page.faults == []
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert "Traceback" not in process.log()
        assert len(nodes) == 2
        assert not alive(nodes)


def test_it_joins_a_running_node_and_serves_only_its_own_page_on_loopback():
    from websockets.exceptions import InvalidStatus  # comes with viser
    from websockets.sync.client import connect

    text = robots.URDFS["arm7"].read_text()
    text = text.replace('<cylinder radius="0.07" length="0.17"/>', '<mesh filename="gone.stl"/>')
    with Sandbox() as sandbox:
        for program in ("sim", "node"):
            sandbox.start(program, {"robot_description": text, "frame": "tool0"})
        with Client(timeout=90.0) as client:
            client.wait_until_ready()
        process, url, port = start(sandbox)
        assert not children(process.pid)
        assert "gone.stl" in process.log()

        tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
        listening = re.findall(rf"(\w+):{port:04X} \w+:0000 0A", "".join(tables))
        assert listening == ["0100007F"]
        options = {"subprotocols": [f"viser-v{viser.__version__}"], "proxy": None}
        address = url.replace("http", "ws")
        with connect(address, origin=url, **options) as socket:
            assert socket.recv(60)
        for origin in ("http://example.org", "http://localhost.example.org", "null"):
            with pytest.raises(InvalidStatus, match="403"):
                connect(address, origin=origin, **options)


@pytest.mark.parametrize("key", ["urdf", "robot_description"])
def test_xacro_never_runs_on_a_path_that_the_node_names(key):
    with pytest.raises(RedundancyIKError, match=r"not plain URDF.*view URDF --node /arm"):
        robot_of({key: str(robots.URDFS["snake"])}, Namespace(urdf=None, node="/arm"))


def test_the_nodes_xacro_arguments_are_offered_as_text():
    given = {"urdf": "a.xacro", "xacro_arguments": ["name:=ur", "x:=$(id); y"]}
    with pytest.raises(RedundancyIKError) as caught:
        robot_of(given, Namespace(urdf=None, node="/arm"))
    assert str(caught.value).endswith("view URDF name:=ur 'x:=$(id); y' --node /arm")
