"""Task-priority differential inverse kinematics for redundant robots.

The public names are those here, in ``redundancy_ik.analysis`` and in ``redundancy_ik.ros``.
"""

from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning
from redundancy_ik.base.parameters import Parameter
from redundancy_ik.base.problem import Problem
from redundancy_ik.constraints.base import Constraint
from redundancy_ik.control.controller import Controller
from redundancy_ik.control.status import Status
from redundancy_ik.loop.control_loop import ControlLoop
from redundancy_ik.model.geometry.solids import Box, Cloud, Cylinder, Mesh, Sphere
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.model.robot import Robot
from redundancy_ik.planning.solve import Solution
from redundancy_ik.settings.parameter_files import load_parameters
from redundancy_ik.solvers.base import Solver
from redundancy_ik.solvers.damping import Damping
from redundancy_ik.solvers.inverse_function import InverseFunction
from redundancy_ik.tasks.axis import AxisTask
from redundancy_ik.tasks.base import Task
from redundancy_ik.tasks.com import ComTask
from redundancy_ik.tasks.joint_centering import JointCentering
from redundancy_ik.tasks.look_at import LookAtTask
from redundancy_ik.tasks.objective import Objective
from redundancy_ik.tasks.obstacle_avoidance import ObstacleAvoidance
from redundancy_ik.tasks.orientation import OrientationTask
from redundancy_ik.tasks.pose import PoseTask
from redundancy_ik.tasks.position import PositionTask
from redundancy_ik.tasks.posture import PostureTask

__all__ = [
    "AxisTask",
    "Box",
    "Cloud",
    "ComTask",
    "Constraint",
    "ControlLoop",
    "Controller",
    "Cylinder",
    "Damping",
    "InverseFunction",
    "JointCentering",
    "Kinematics",
    "LookAtTask",
    "Mesh",
    "Objective",
    "ObstacleAvoidance",
    "OrientationTask",
    "Parameter",
    "PoseTask",
    "PositionTask",
    "PostureTask",
    "Problem",
    "RedundancyIKError",
    "RedundancyIKWarning",
    "Robot",
    "Solution",
    "Solver",
    "Sphere",
    "Status",
    "Task",
    "load_parameters",
]
