"""Pinocchio's work space.

A full ``Data`` holds tensors of n³ numbers: 250 MB at 200 joints. Kinematics needs none of them.
"""

import numpy as np
import pinocchio as pin

from redundancy_ik.base.errors import RedundancyIKError

MAX_DYNAMICS_JOINTS = 200

_SMALL = 50  # joints: up to here the tensors take under 4 MB


def kinematics_data(model: pin.Model) -> pin.Data:
    """For ``computeJointJacobians`` and ``jacobianCenterOfMass`` only."""
    if model.nv <= _SMALL:
        return model.createData()
    data = pin.Data()
    for joint in model.joints:
        data.joints.append(joint.createData())
        data.oMi.append(pin.SE3.Identity())
        data.liMi.append(pin.SE3.Identity())
        data.com.append(np.zeros(3))
        data.mass.append(0.0)
    data.J, data.Jcom = np.zeros((6, model.nv)), np.zeros((3, model.nv))
    return data


def dynamics_data(model: pin.Model) -> pin.Data:
    if model.nv > MAX_DYNAMICS_JOINTS:
        raise RedundancyIKError(
            f"dynamics are limited to {MAX_DYNAMICS_JOINTS} joints, and this robot has {model.nv}"
        )
    return model.createData()
