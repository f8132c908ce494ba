"""Descriptions in checked-out repositories, with no workspace sourced."""

import pytest
from robots import chain

from redundancy_ik import RedundancyIKError, Robot
from redundancy_ik.model.packages import resolve

XACRO = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'
INCLUDE = XACRO.format('<xacro:include filename="$(find limbs)/arm.xacro"/>')


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)


def write(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def package(folder, joints=1):
    write(folder / "package.xml", "<package><!-- <name>old</name> --><name>limbs</name></package>")
    write(folder / "arm.xacro", chain(*[("revolute", "0.25 0 0", "0 0 1")] * joints))
    return folder


def joints_of(path, **arguments):
    return len(Robot.from_urdf(path, xacro_arguments=arguments).joint_names)


@pytest.mark.parametrize("place", ["maker/config", "cell/a/b", "maker/arms/parts/urdf"])
@pytest.mark.parametrize("repository", ["maker", "limbs"])
def test_a_package_is_found_by_its_manifest_at_any_depth(tmp_path, place, repository):
    source = tmp_path / "ws/src"
    package(source / repository / "arms/parts", 2)
    write(package(source / "old", 3) / "COLCON_IGNORE")
    package(source / ".cache/copy", 4)
    (source / "loop").symlink_to(source)
    assert joints_of(write(source / place / "r.xacro", INCLUDE)) == 2


def test_the_package_path_is_searched_in_depth_and_first(tmp_path, monkeypatch):
    path = write(tmp_path / "ws/src/cell/r.xacro", INCLUDE)
    package(tmp_path / "ws/src/limbs", 1)
    package(tmp_path / "other/src/maker/parts", 2)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "other/src"))
    assert joints_of(path) == 2


@pytest.mark.parametrize(("cell", "other"), [("ws/src/cell", "ws/old/parts"), ("cell", "a/parts")])
def test_the_search_ends_at_src_and_below_home(tmp_path, cell, other):
    path = write(tmp_path / cell / "r.xacro", INCLUDE)
    package(tmp_path / other)
    with pytest.raises(RedundancyIKError) as refusal:
        Robot.from_urdf(path)
    assert str(refusal.value) == (
        f"{path}: xacro failed: cannot find the package 'limbs': source its workspace, or add a "
        "folder that holds 'limbs' to ROS_PACKAGE_PATH"
    )
    package(path.parent / "cloned/parts", 2)
    assert joints_of(path) == 2


def test_two_packages_of_one_name_are_refused(tmp_path):
    package(tmp_path / "src/new/parts"), package(tmp_path / "src/old/parts")
    with pytest.raises(RedundancyIKError, match=r"several packages.*new/parts.*old/parts"):
        Robot.from_urdf(write(tmp_path / "src/cell/r.xacro", INCLUDE))


@pytest.mark.parametrize(
    "name",
    [
        "package://limbs/meshes/a.stl",
        "./meshes/a.stl",
        "file:///elsewhere/install/limbs/share/limbs/meshes/a.stl",
    ],
)
def test_meshes_are_found_as_makers_name_them(tmp_path, name):
    mesh = write(package(tmp_path / "src/parts") / "meshes/a.stl")
    assert resolve(name, tmp_path / "src/parts/urdf") == mesh
    with pytest.raises(RedundancyIKError, match=r"cannot find .*b\.stl"):
        resolve(name.replace("a.stl", "b.stl"), tmp_path / "src/parts/urdf")


def test_an_optional_include_may_be_missing(tmp_path):
    package(tmp_path)
    include = '<xacro:include filename="$(arg site).xacro" optional="{}"/>'
    body = f'<xacro:arg name="site" default="lab"/>{include}<xacro:include filename="arm.xacro"/>'
    assert joints_of(write(tmp_path / "r.xacro", XACRO.format(body.format("true")))) == 1
    with pytest.raises(RedundancyIKError, match=r"cannot read .*lab\.xacro.*may choose it: site"):
        joints_of(write(tmp_path / "r.xacro", XACRO.format(body.format("false"))))


def test_a_missing_argument_is_named_with_the_way_to_give_it(tmp_path):
    package(tmp_path)
    path = write(tmp_path / "r.xacro", XACRO.format('<xacro:include filename="$(arg part)"/>'))
    with pytest.raises(RedundancyIKError, match=r"argument 'part'. Give it as part:=VALUE"):
        joints_of(path)
    assert joints_of(path, part="arm.xacro") == 1


def test_the_argument_that_names_a_missing_file_is_singled_out(tmp_path):
    package(tmp_path)
    body = '<xacro:arg name="prefix" default=""/><xacro:include filename="$(arg model)/a.xacro"/>'
    with pytest.raises(RedundancyIKError, match=r"may choose it: model:=ur5E$"):
        joints_of(write(tmp_path / "r.xacro", XACRO.format(body)), model="ur5E")
