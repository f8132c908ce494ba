"""Our reader of parameters against ROS's own, and the node on its files."""

from functools import reduce

import pytest
import rclpy
import yaml
from nodes import PATIENT
from rclpy.node import Node
from robots import URDFS

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox
from redundancy_ik.ros.startup import plain
from redundancy_ik.settings.parameter_files import parameters_of
from redundancy_ik.settings.ros_arguments import RosArguments

SCALARS = (
    "1e-3", "1.", "-.5", "+7", "010", "08", "0x1F", "1_000", "1:30", "2024-01-02", ".inf", "-.INF",
    "inf", "On", "oN", "no", "'no'", '"1"', "!!str 1", "0,5", "1e", "12345678901234567890",
    "!!python/tuple [a, b]", "[1, 2]", "[1e0, 2.5]", "|\n      two\n      lines",
)  # fmt: skip
NAMES = (
    "/**", "/*", "redundancy_ik", "/left/redundancy_ik", "/**/redundancy_ik", "/*/redundancy_ik",
    "/left/*", "left/**", "/*/*/ik", "ik", "/**", "/redundancy", "/**/deep/**",
)  # fmt: skip
FILE = "".join(
    [
        *(f"{name}:\n  ros__parameters: {{last: {i}, s{i}: 1}}\n" for i, name in enumerate(NAMES)),
        "left:\n  redundancy_ik:\n    ros__parameters: {nested: 1}\n",
        "---\n/**:\n  ros__parameters:\n    a: {b: {c: 1}}\n    a: {d: 2}\n",
        *(f"    v{i}: {text}\n" for i, text in enumerate(SCALARS)),
    ]
)


@pytest.mark.filterwarnings("ignore:.*is repeated")
@pytest.mark.parametrize(
    "words",
    [
        "-p last:=99 -p redundancy_ik:own:=1 -p other:own:=2 --param v0:=0.5 -p x:=a:=1",
        "-r __ns:=/left -r __ns:=/right",
        "-r other:__node:=no -r __name:=ik -r ik:__ns:=/left/deep -- -p outside:=1",
        "-- __ns:=/right",
    ],
)
def test_a_node_gets_from_our_reader_what_ros_would_give_it(words, tmp_path):
    (tmp_path / "a.yaml").write_text(FILE)
    args = ["--ros-args", "--params-file", str(tmp_path / "a.yaml"), *words.split()]
    with Sandbox():
        context = rclpy.Context()
        context.init(args, initialize_logging=False)
        try:
            node = Node(
                "redundancy_ik",
                context=context,
                enable_rosout=False,
                automatically_declare_parameters_from_overrides=True,
            )
            name, declared = node.get_fully_qualified_name(), node.get_parameters_by_prefix("")
            node.destroy_node()
        finally:
            context.shutdown()
    del declared["use_sim_time"]
    declared.pop("start_type_description_service", None)  # Humble has none
    ours = RosArguments(args)
    assert (ours.renames("redundancy_ik") or "/redundancy_ik") == name
    assert {key: repr(value) for key, value in parameters_of(ours.sections, name).items()} == {
        key: repr(plain(parameter.value)) for key, parameter in declared.items()
    }


def test_the_node_takes_xacro_arguments_and_starts_from_its_own_dump(tmp_path):
    def parameters_after(text, *words):
        (tmp_path / "arm.yaml").write_text(text)
        with Sandbox() as sandbox, Client(timeout=90.0) as client:
            client.check = sandbox.check
            files = ["--params-file", str(tmp_path / "arm.yaml")]
            node = sandbox.start("node", ros_args=[*files, *words])
            return client.parameters(), node.log()

    given = {"urdf": str(URDFS["snake"]), "frame": "tool0", "joints": [], "task.tool.axes": "y"}
    given |= PATIENT | {"sim.initial_positions": [0, 0.5, 1]}
    sections = {"/**": given, "redundancy_ik_node": {"solver": "dls"}}
    text = yaml.dump({name: {"ros__parameters": values} for name, values in sections.items()})
    first, log = parameters_after(text, "-p", "xacro_arguments:=['segments:=3']")
    assert (len(first["joints"]), first["solver"]) == (3, "task_priority")
    assert "does not read the section /redundancy_ik_node" in log

    nested = {}  # as `ros2 param dump` writes it
    for name, value in first.items():
        *groups, key = name.split(".")
        reduce(lambda group, part: group.setdefault(part, {}), groups, nested)[key] = value
    dump = yaml.dump({"/redundancy_ik": {"ros__parameters": nested}}, default_flow_style=False)
    assert ": []" in dump
    second, log = parameters_after(dump)
    assert second == first
    assert "WARN" not in log
