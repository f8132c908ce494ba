"""The node starts from the dump of its own parameters."""

import shutil
import subprocess

import pytest
import robots
import scenarios
import yaml
from nodes import running

from redundancy_ik.ros.client import Client

CHANGES = {
    "solver": "chiaverini",
    "task.tool.gain": 3,
    "task.tool.offset": [0.0, 0.0, 0.0],
    "joint_cost.j1": 2.0,
    "joint_limits.j2.max_velocity": 0.9,
}


def by_ros2(_):
    command = ["ros2", "param", "dump", "--no-daemon", "/redundancy_ik"]
    if not shutil.which("ros2") or subprocess.run([*command, "-h"], capture_output=True).returncode:
        pytest.skip("ros2 param is not installed")

    def dump():
        return subprocess.run([*command, "--spin-time", "3"], capture_output=True, timeout=90)

    done = dump()
    done = done if done.stdout else dump()  # discovery may have been slow
    assert done.stdout, done.stderr
    return done.stdout.decode()


def by_services(client):
    """In the layout of `ros2 param dump`, for where that is not installed."""
    tree = {}
    for name, value in client.parameters().items():
        *path, leaf = name.split(".")
        branch = tree
        for key in path:
            branch = branch.setdefault(key, {})
        branch[leaf] = value
    return yaml.dump({"/redundancy_ik": {"ros__parameters": tree}}, default_flow_style=False)


@pytest.mark.parametrize("dump", [by_services, by_ros2])
def test_the_node_starts_from_its_dump(dump, tmp_path):
    path = tmp_path / "dump.yaml"
    with running("arm7") as run:
        run.client.set_parameters(CHANGES)
        before = run.client.parameters()
        path.write_text(dump(run.client))
        run.node.stop()
        node = run.sandbox.start("node", ros_args=["--params-file", str(path)])
        with Client() as client:
            client.check = run.sandbox.check
            client.wait_until_ready()
            assert client.parameters() == before
            scenarios.reaches_a_goal(client, robots.robot("arm7"), "tool0")
        assert "WARN" not in node.log()
