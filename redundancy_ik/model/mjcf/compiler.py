"""Recognises an MJCF file, and has MuJoCo compile it."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError, RedundancyIKWarning, brief
from redundancy_ik.base.files import read_text
from redundancy_ik.model.xml import well_formed

Model = Any  # mujoco.MjModel: MuJoCo is optional


def is_mjcf(description: str) -> bool:
    """Whether this is the path of a file whose root element is <mujoco>."""
    path = os.path.expanduser(description)
    if not (path.lower().endswith((".xml", ".mjcf")) and os.path.isfile(path)):
        return False
    return _root_tag(path) == "mujoco"


def _root_tag(path: str | Path) -> str:
    first = re.search(r"<(\w+)", well_formed(read_text(path)))
    return first[1] if first else ""


def compiled(path: str | os.PathLike[str]) -> Model:
    """The file's model, with its includes, defaults and assets worked in."""
    if not isinstance(path, str | os.PathLike) or str(path).lstrip().startswith("<"):
        raise RedundancyIKError(f"an MJCF is given as the path of its file, not {brief(path)}")
    file = Path(path).expanduser()
    if (tag := _root_tag(file)) != "mujoco":
        hint = ". Robot.from_urdf reads a URDF" * (tag == "robot")
        raise RedundancyIKError(f"{file}: an MJCF has the root element <mujoco>{hint}")
    try:
        import mujoco
    except ImportError as error:
        raise RedundancyIKError(
            f"{file} is an MJCF, which needs MuJoCo ({error}): run `pip install mujoco`"
        ) from None
    notes: list[str] = []
    handler = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(notes.append)  # MuJoCo's own writes a log into the current folder
    try:
        model = mujoco.MjModel.from_xml_path(str(file))
    except (ValueError, TypeError, mujoco.FatalError) as error:
        reason = " ".join(str(error).split())
        raise RedundancyIKError(f"MuJoCo cannot compile {file}: {reason}") from None
    finally:
        mujoco.set_mju_user_warning(handler)
    for note in notes:
        warnings.warn(f"MuJoCo: {note}", RedundancyIKWarning, stacklevel=3)
    return model


def name_of(model: Model, kind: str, index: int) -> str:
    """That of a body, a joint, a geom or the like. One with none is called ``body7``, say."""
    return str(getattr(model, kind)(index).name).strip() or f"{kind}{index}"


def placement(position: Array, wxyz: Array) -> pin.SE3:
    return pin.XYZQUATToSE3(np.concatenate([position, np.roll(wxyz, -1) / np.linalg.norm(wxyz)]))
