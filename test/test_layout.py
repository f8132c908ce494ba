"""Each package imports only those below it, and no modules import each other in a circle."""

import ast
from graphlib import TopologicalSorter

from interface import ROOT

LAYERS = [
    {"kernel", "base"},
    {"model"},
    {"tasks", "constraints", "solvers"},
    {"references"},
    {"settings"},
    {"planning"},
    {"control"},
    {"loop"},
    {"analysis", "sim"},
    {"ros"},
    {"report"},
    {"viewer"},
    {"cli"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.glob("redundancy_ik/*/**/*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def package(module):
    return module.split(".")[1]


def test_packages_import_downwards():
    upwards = [
        (module, other)
        for module in MODULES
        for other in imports(module)
        if other in MODULES and HEIGHT[package(other)] > HEIGHT[package(module)]
    ]
    assert upwards == []


def test_no_circles():
    graph = {module: set(imports(module)) & MODULES.keys() for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES) > 100


def test_only_ros_imports_rclpy():
    users = {package(m) for m in MODULES if any(i.startswith("rclpy") for i in imports(m))}
    assert users == {"ros"}
