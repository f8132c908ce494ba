"""The parameter table. It drives defaults, validation, ROS descriptors and the reference page.

Task types and solvers add rows of their own in their ``parameters`` attribute.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from redundancy_ik.base.arrays import LARGEST
from redundancy_ik.base.errors import RedundancyIKError, brief, unknown

MAX_TASKS = 256

DAMPING_METHODS = ("none", "constant", "adaptive", "filtered", "bounded", "auto")
MOBILE_BASES = ("differential", "omnidirectional")
_COMMAND_TYPES = ("velocity", "position", "trajectory")

Kind = Literal["bool", "int", "float", "text", "link", "axes", "names", "numbers"]


@dataclass(frozen=True)
class Parameter:
    """A parameter of a task, a solver or a constraint.

    Args:
        name: without its prefix, such as ``task.NAME.``.
        default: its value if none is given.
        doc: what it means, with its unit.
        kind: what values it takes. By default, the type of ``default``.
        choices: the only texts that it takes.
        minimum, maximum: of a number.
        positive: whether a number must be above 0.
        live: whether it may change while the robot moves.
    """

    name: str
    default: Any
    doc: str
    kind: Kind | None = None
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    live: bool = True  # whether it may change while the robot moves

    def __post_init__(self) -> None:
        if self.kind is None:
            kinds = {bool: "bool", int: "int", float: "float", str: "text"}
            object.__setattr__(self, "kind", kinds.get(type(self.default), "numbers"))

    def constraints(self) -> str:
        """Internal. The valid values, in words."""
        parts = [f"one of {', '.join(self.choices)}"] if self.choices else []
        parts += ["above 0"] * self.positive
        parts += [f"at least {self.minimum:g}"] * math.isfinite(self.minimum)
        parts += [f"at most {self.maximum:g}"] * math.isfinite(self.maximum)
        return "; ".join(parts + ["fixed at start-up"] * (not self.live))

    def check(self, value: Any, key: str) -> Any:
        """Internal. ``value`` in its plain form, or an error about the parameter ``key``."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        try:
            return _READERS[str(self.kind)](self, value)
        except RedundancyIKError as error:
            raise RedundancyIKError(f"{key}: {error}") from None


def _expected(what: str, value: Any) -> RedundancyIKError:
    return RedundancyIKError(f"expected {what}, got {brief(value)}")


def _bool(_: Parameter, value: Any) -> bool:
    if isinstance(value, str) and value.lower() in ("y", "n"):  # as ROS reads them
        return value.lower() == "y"
    if not isinstance(value, bool):
        raise _expected("true or false", value)
    return value


def _float(row: Parameter, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        comma = isinstance(value, str) and "," in value
        raise _expected("a number" + (", with a decimal point" if comma else ""), value)
    number: Any = value
    if not abs(number) <= LARGEST:
        raise _expected(f"a finite number up to {LARGEST:g}", value)
    if row.positive and number <= 0:
        raise _expected("a number above 0", value)
    if number < row.minimum:
        raise _expected(f"at least {row.minimum:g}", value)
    if number > row.maximum:
        raise _expected(f"at most {row.maximum:g}", value)
    return float(number)


def _int(row: Parameter, value: Any) -> int:
    if not _float(row, value).is_integer():
        raise _expected("a whole number", value)
    return int(value)


def _text(row: Parameter, value: Any) -> str:
    if not isinstance(value, str):
        raise _expected("text (in YAML, put it in quotes)", value)
    if not row.choices:
        return value
    if value.strip().lower() not in row.choices:
        raise unknown("choice", value, row.choices)
    return value.strip().lower()


def _axes(_: Parameter, value: Any) -> str:
    # YAML 1.1, which ROS reads, takes a bare y for true.
    parts = ["y" if part is True else part for part in _items(value)]
    letters = "".join(map(str, parts)).lower().replace(",", "").replace(" ", "")
    if len(set(letters)) < len(letters) or not set(letters) <= set("xyz"):
        raise _expected('some of x, y and z, in quotes, such as "xy"', value)
    return "".join(sorted(letters))


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _names(row: Parameter, value: Any) -> list[str]:
    if not isinstance(value, list | tuple):
        raise _expected("a list, such as [a, b]", value)
    return [name for item in value if (name := _text(row, item))]  # ROS writes "none" as [""]


def _numbers(row: Parameter, value: Any) -> list[float]:
    if not isinstance(value, list | tuple):
        raise _expected("a list of numbers", value)
    return [_float(row, item) for item in value]


_READERS = {
    "bool": _bool,
    "int": _int,
    "float": _float,
    "text": _text,
    "link": _text,
    "axes": _axes,
    "names": _names,
    "numbers": _numbers,
}


def checked_settings(
    rows: Iterable[Parameter], given: Mapping[str, Any], prefix: str = ""
) -> dict[str, Any]:
    """The given values in their plain form. ``prefix`` completes their names in errors."""
    table = {row.name: row for row in rows}
    for key in given:
        if key not in table:
            raise unknown("parameter", prefix + key, (prefix + name for name in table))
    return {key: table[key].check(value, prefix + key) for key, value in given.items()}


def defaults(rows: Iterable[Parameter]) -> dict[str, Any]:
    return {row.name: row.default for row in rows}


def settings_of(given: Mapping[str, Any], *tables: tuple[Parameter, ...]) -> dict[str, Any]:
    """The values of these tables' rows. The rest of ``given`` is for others to check."""
    rows = [row for table in tables for row in table]
    tops = {row.name.split(".")[0] for row in rows}
    ours = {name: value for name, value in given.items() if name.split(".")[0] in tops}
    return defaults(rows) | checked_settings(rows, ours)


P = Parameter

# fmt: off
ROBOT = (
    P("robot_description", "", "The URDF, as XML text.", live=False),
    P("urdf", "", "The path of a URDF or `.xacro` file, used when `robot_description` is empty. "
      "With neither, the node waits for the `robot_description` topic.", live=False),
    P("xacro_arguments", [], "Arguments for a `.xacro` file in `urdf` or `collision.srdf`, each as "
      '`"name:=value"`.', "names", live=False),
    P("joints", [], "The commanded joints, in command order. Default: all movable joints that "
      "mimic no other, in file order.", "names", live=False),
    P("root_frame", "", "The link taken as fixed. Default: the URDF's root. With a mobile base, "
      "it is the name of the odometry frame, by default `odom`.", "link", live=False),
    P("mobile_base.type", "none", "The wheeled base that carries the URDF's root link.",
      choices=("none", *MOBILE_BASES), live=False),
    P("mobile_base.stamped", True, "`~/cmd_vel` is a `TwistStamped`. False: a `Twist`.",
      live=False),
    P("mobile_base.clock", "odometry", "Whose clock stamps `~/cmd_vel` when the odometry's "
      "stamps differ from the node's time.", choices=("odometry", "node"), live=False),
    P("mobile_base.zeros", "stopping", "When `~/cmd_vel` carries zeros: until the base has "
      "stopped, also while the tasks run, or with each of the arm's commands.",
      choices=("stopping", "running", "always")),
    P("mobile_base.arm_reach", 0.7, "The base stays still for goals within this share of the "
      "arm's reach. At 0 it takes part in every motion.", minimum=0.0, maximum=1.0),
)

CONTROLLER = (
    P("tasks", [], "Task names, highest priority first.", "names"),
    P("constraints", [], "The names of bounds that hold above every task.", "names"),
    P("frame", "", "Defines a pose task `tool` on this link and a joint-centring task `rest`. "
      "They are the stack when `tasks` is empty. Centring moves a gripper too, unless `joints` "
      "leaves it out.", "link"),
    P("solver", "task_priority", "The redundancy-resolution method."),
    P("damping.method", "auto", "How least squares is damped near singularities.",
      choices=DAMPING_METHODS),
    P("damping.lambda", 0.05, "λ of `constant`; the largest λ of `adaptive` and `filtered`.",
      minimum=0.0),
    P("damping.threshold", 0.1, "The singular value below which `adaptive` and `filtered` damp.",
      positive=True),
    P("damping.max_norm", 2.0, "The largest norm of the joint velocity under `bounded`.",
      positive=True),
    P("svd.max_sweeps", 0, "Jacobi sweeps a step in `task_priority`. 0 sweeps to convergence; 1 "
      "takes a fixed time.", minimum=0),
    P("limits.margin", 0.02, "Distance kept from position limits, in rad or m; at most 5% of a "
      "joint's range.", minimum=0.0),
    P("limits.default_velocity", 1.0, "Speed limit of joints that have none, in rad/s or m/s.",
      positive=True),
    P("limits.default_acceleration", 15.0, "Acceleration limit of joints that have none in "
      "`joint_limits` or the URDF, in rad/s² or m/s².", positive=True),
    P("limits.default_jerk", 0.0, "Jerk limit of joints that have none in `joint_limits` or the "
      "URDF, in rad/s³ or m/s³. 0: none.", minimum=0.0),
    P("limits.reaction_time", 0.05, "The delay from command to measured motion that braking "
      "allows for, in s.", minimum=0.0, maximum=10.0),
    P("default_velocity_scaling_factor", 1.0, "Multiplies every joint's speed limit, as in "
      "MoveIt's `joint_limits.yaml`.", positive=True, maximum=1.0),
    P("default_acceleration_scaling_factor", 1.0, "The same for the acceleration and deceleration "
      "limits.", positive=True, maximum=1.0),
    P("speed_override", 1.0, "Scales the speed of paths, goals and jogs. A change takes effect "
      "smoothly, within half a second.", minimum=0.0, maximum=1.0),
    P("tolerance.position", 0.001, "A task within this many metres counts as reached.",
      positive=True),
    P("tolerance.rotation", 0.001, "The same for rotations and postures, in rad.", positive=True),
    P("reconfigure.enabled", False, "When a goal is blocked but can be met from another "
      "configuration, go there in joint space. The motion can be large."),
    P("collision.enabled", False, "Keep links clear of each other and of obstacles, inside the "
      "solve."),
    P("collision.margin", 0.02, "Distance kept from obstacles, in m.", positive=True, maximum=10.0),
    P("collision.self_margin", None, "Distance kept between the robot's own links, in m. Default: "
      "`collision.margin`.", "float", positive=True, maximum=10.0),
    P("collision.voxel_size", 0.02, "The edge of the cubes that a point cloud is turned into, in "
      "m.", minimum=0.001, maximum=1.0),
    P("collision.srdf", "", "An SRDF (a path, a `.xacro` file or XML text). It disables and "
      "enables pairs of links, and its named poses stay within reach."),
    P("collision.allowed_contacts", [], "Pairs that may touch, each as two names of links or "
      "obstacles with a space between them. `*` stands for any text.", "names"),
)

TASK = (
    P("gain", 5.0, "Feedback gain, in 1/s. A step uses at most 1/dt.", minimum=0.0),
    P("weight", 1.0, "Multiplies the task's rows, against others on its level.", minimum=1e-6,
      maximum=1e6),
    P("enabled", True, "A disabled task keeps its goal and has no effect."),
    P("priority", -1, "Lower goes first, and equal values share a level. -1: the task's place in "
      "`tasks`, counted from 0.", minimum=-1),
)

JOINT_COST = P("JOINT", 1.0, "The joint's entry of W in the weighted pseudoinverse. A costlier "
               "joint moves less.", minimum=1e-6, maximum=1e6)

JOINT_LIMIT = (
    P("min_position", None, "Replaces the URDF's lower limit.", "float"),
    P("max_position", None, "Replaces the URDF's upper limit.", "float"),
    P("max_velocity", None, "Replaces the URDF's speed limit. 0: not given.", "float",
      minimum=0.0),
    P("max_acceleration", None, "Replaces the URDF's, or `limits.default_acceleration`. 0: not "
      "given.", "float", minimum=0.0),
    P("max_deceleration", 0.0, "The limit while the joint slows down; its sign is ignored. 0: not "
      "given, so the URDF's or the acceleration limit holds."),
    P("max_jerk", 0.0, "Replaces the URDF's, or `limits.default_jerk`. 0: not given."),
    P("soft_lower_limit", None, "Raises the lower limit in force, and never lowers it.", "float"),
    P("soft_upper_limit", None, "The same for the upper limit.", "float"),
    *(P(f"has_{what}_limits", True, f"False sets this joint's {what} entries aside; the limit "
        "they would replace holds.")
      for what in ("position", "velocity", "acceleration", "deceleration", "jerk", "soft")),
)

# The rest of MoveIt's and ros2_control's joint_limits.yaml: accepted, so that such a file will do.
JOINT_LIMIT_UNUSED = (
    P("has_effort_limits", False, ""), P("max_effort", 0.0, ""), P("angle_wraparound", False, ""),
    P("k_position", 0.0, ""), P("k_velocity", 0.0, ""),
)

NODE = (
    P("rate", 0.0, "0 answers each joint state; above 0, commands follow a timer at this many Hz. "
      "Either way, there is one at least every 60 ms.", minimum=0.0, maximum=10_000.0),
    P("state_timeout", 0.2, "The robot is stopped when a joint's state, or a wrench that a task "
      "needs, is older, in s.",
      positive=True, maximum=60.0),
    P("stall_timeout", 0.5, "The robot is stopped when a joint has not followed its commands for "
      "this long, in s. Keep it well above the robot's lag. 0 is off.", minimum=0.0, maximum=60.0),
    P("twist_timeout", 0.1, "A twist expires after this many seconds.", positive=True,
      maximum=60.0),
    P("tf_timeout", 1.0, "A goal or an obstacle in a TF frame is refused when the frame's newest "
      "transform is older, in s. Static transforms do not age.", positive=True, maximum=3600.0),
    P("command_type", "velocity", "What the node publishes.", choices=_COMMAND_TYPES, live=False),
    P("outputs", [], "The names of the robot's controllers, if it has several. Default: one, which "
      "takes all of `joints`.", "names", live=False),
    P("max_lead", 0.1, "A `position` or `trajectory` command waits for a joint that trails it by "
      "more than it travels in this many seconds, and by more than 0.1 rad or 25 mm.",
      positive=True, maximum=10.0),
    P("sag_compensation", True, "`position` and `trajectory` commands make up for a servo's sag. "
      "False: they are never corrected."),
    P("gripper_joints", [], "Joints that may press on something for ever. They do not count as "
      "stalled, and keep their grip while the robot rests.", "names"),
)

OUTPUT = (
    P("joints", [], "The joints of this controller, in the order of its commands.", "names",
      live=False),
    P("command_type", None, "What it takes. Default: the node's `command_type`.", "text",
      choices=_COMMAND_TYPES, live=False),
)

SIM = (
    P("sim.rate", 200.0, "Joint states a second.", positive=True, maximum=10_000.0, live=False),
    P("sim.lag", 0.0, "The delay before a command acts, in s.", minimum=0.0, maximum=10.0,
      live=False),
    P("sim.noise", 0.0, "Standard deviation of the published positions.", minimum=0.0, live=False),
    P("sim.servo_time", -1.0, "The time constant with which the joints follow a command, in s. -1: "
      "none for velocities, 0.01 for positions.", minimum=-1.0, maximum=10.0, live=False),
    P("sim.sag", [], "How far each joint rests below a commanded position, in `joints` order.",
      "numbers", live=False),
    P("sim.stiction", 0.0, "A joint at rest stays until its commanded position is this far away.",
      minimum=0.0, live=False),
    P("sim.resolution", 0.0, "The encoders' step. A 12-bit encoder has 0.001534 rad.", minimum=0.0,
      live=False),
    P("sim.state_delay", 0.0, "The time from a measurement to its message, in s.", minimum=0.0,
      maximum=10.0, live=False),
    P("sim.split", 1, "Each state is sent in this many messages, with some of the joints each.",
      minimum=1, maximum=1000, live=False),
    P("sim.bunch", 1, "States are held back, and sent this many at a time.", minimum=1,
      maximum=1000, live=False),
    P("sim.copies", 1, "Each message is sent this many times.", minimum=1, maximum=10, live=False),
    P("sim.repeat", 1, "The encoders are read for one state in this many; the others repeat it.",
      minimum=1, live=False),
    P("sim.wrap", False, "Every angle is published within ±π, as Kinova's driver does.",
      live=False),
    P("sim.speed_scaling", 1.0, "The share of a commanded velocity that the robot makes, as under "
      "a UR's speed slider. It slows a trajectory's time too.", minimum=0.0, maximum=1.0,
      live=False),
    P("sim.frozen", False, "The robot stands still and ignores commands, as in a protective stop. "
      "It can be set on the running simulator."),
    P("sim.wrench", "", "The task whose `wrench` topic is fed, by a sensor at that task's `frame`.",
      live=False),
    P("sim.surface.point", [], "A point of a springy surface that the tool of `sim.wrench` can "
      "touch, in `root_frame`. Default: there is none.", "numbers", live=False),
    P("sim.surface.normal", [0.0, 0.0, 1.0], "Its outward direction there.", live=False),
    P("sim.surface.radius", 0.0, "It is a ball of this radius, in m; or if negative, a bowl. 0: it "
      "is flat.", live=False),
    P("sim.surface.stiffness", 5000.0, "Its force for a depth, in N/m.", positive=True, live=False),
    P("sim.surface.friction", 0.0, "Its coefficient of friction.", minimum=0.0, live=False),
    P("sim.stiffness", [], "The joints' stiffness against that surface under position commands, in "
      "N m/rad or N/m. Default: they do not give.", "numbers", live=False),
    P("sim.clock", False, "Publish simulated time on `/clock`.", live=False),
    P("sim.initial_positions", [], "The start, in `joints` order. Default: zero, moved inside the "
      "limits.", "numbers", live=False),
)

GAZEBO = (
    P("gazebo.world", "", "The path of an SDF world. Default: a light and a floor.", live=False),
    P("gazebo.position", [], "Where the URDF's root link, or a mobile base's odometry frame, is in "
      "that world: x, y and z in m. Default: at the origin, a base with its wheels on z = 0.",
      "numbers", live=False),
    P("gazebo.window", True, "Show Gazebo's window, where there is a display.", live=False),
    P("gazebo.real_time_factor", 1.0, "The most simulated seconds in a real one. 0: as fast as "
      "Gazebo and the node can.", minimum=0.0, live=False),
    P("gazebo.servo_error", 0.02, "The following error at which a joint's servo exerts its effort "
      "limit, in rad, or a quarter of that in m. Less is stiffer.", minimum=1e-4, maximum=1.0,
      live=False),
    P("gazebo.poses", [], "Links of the robot and models of the world whose true poses are "
      "published on `gazebo/poses`, in this order.", "names", live=False),
    P("gazebo.camera.pose", [], "Adds a depth camera: its x, y, z, roll, pitch and yaw on "
      "`gazebo.camera.link`, in m and rad. It looks along its x.", "numbers", live=False),
    P("gazebo.camera.link", "", "The link that carries the camera, and in which its points are. "
      "Default: the URDF's root, or a mobile base's odometry frame.", live=False),
    P("gazebo.camera.width", 160, "Pixels across.", minimum=2, maximum=4096, live=False),
    P("gazebo.camera.height", 120, "Pixels down.", minimum=2, maximum=4096, live=False),
    P("gazebo.camera.fov", 1.2, "The horizontal field of view, in rad.", minimum=0.1, maximum=3.0,
      live=False),
    P("gazebo.camera.range", 3.0, "The greatest depth that it sees, in m.", minimum=0.1,
      maximum=1000.0, live=False),
    P("gazebo.camera.rate", 10.0, "Clouds in a simulated second.", positive=True, maximum=1000.0,
      live=False),
)

WATCHDOG = (
    P("watchdog.timeout", 0.1, "Zeros are published after this many seconds with no command. "
      "Keep it above the time between commands.", positive=True, maximum=60.0, live=False),
)
# fmt: on

GLOBAL = (*ROBOT, *CONTROLLER, *NODE, *SIM, *GAZEBO, *WATCHDOG)
