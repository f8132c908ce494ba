"""Builds redundancy_ik, for pip and for colcon (ament_python) alike."""

from glob import glob

from setuptools import Extension, find_packages, setup

NAME = "redundancy_ik"

kernel = Extension(
    f"{NAME}.kernel._core",
    sources=sorted(glob(f"{NAME}/kernel/src/*.c")),
    depends=sorted(glob(f"{NAME}/kernel/src/*.h")),
    # The vector code is explicit, and its instruction set is chosen at run time.
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-ffp-contract=fast",
        "-fno-math-errno",
        "-fno-plt",
        "-fno-wrapv",
        "-fno-tree-vectorize",
        "-fvisibility=hidden",
        "-Wall",
        "-Wextra",
    ],
)

# Community builds of ROS 2 Kilted and Jazzy, for machines with no ROS.
ROS = ["ros-rclpy[fastrtps]==9.1.2", "ros-common-interfaces==5.5.1"]
JAZZY = ["ros-rclpy[fastrtps]==7.1.6", "ros-common-interfaces==5.3.6"]
VIEW = ["viser>=1.1"]
MUJOCO = ["mujoco>=3.3"]
TEST = [
    *MUJOCO,
    "daqp",
    "example-robot-data==6.0.0",
    "playwright",
    "pytest",
    "ruckig",
    "setuptools>=70.1",
    "toppra",
]

setup(
    name=NAME,
    version="0.1.0",
    description="Task-priority differential inverse kinematics for redundant robots",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={
        NAME: ["py.typed"],
        f"{NAME}.kernel": ["*.pyi"],
        f"{NAME}.report": ["*.html", "*.js"],
    },
    ext_modules=[kernel],
    data_files=[
        ("share/ament_index/resource_index/packages", glob(f"resource/{NAME}")),
        (f"share/{NAME}", glob("package.xml")),
        *(
            (f"share/{NAME}/{folder}", sorted(glob(f"{folder}/*.*")))
            for folder in ("config", "launch", "urdf")
        ),
    ],
    install_requires=[
        "matplotlib",
        "numpy>=1.21",
        "pin>=4.1",
        "PyYAML",
        "scipy",
        "tqdm",
        "urdf-parser-py",
        "xacro",
    ],
    extras_require={
        "ros": ROS,
        "jazzy": JAZZY,
        "view": VIEW,
        "mujoco": MUJOCO,
        "test": TEST,
        "dev": [*VIEW, *TEST, "mypy", "ruff", "pytest-xdist", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"{NAME} = {NAME}.cli.main:main",
            f"{NAME}_node = {NAME}.cli.programs:node",
            f"{NAME}_sim = {NAME}.cli.programs:sim",
            f"{NAME}_gazebo = {NAME}.cli.programs:gazebo",
            f"{NAME}_watchdog = {NAME}.cli.programs:watchdog",
        ]
    },
    zip_safe=False,
)
