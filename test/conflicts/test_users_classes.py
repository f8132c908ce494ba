"""Subclasses, large constraints, and plug-ins whose type has a name that we use too."""

import numpy as np
import pytest
from motions import ARMS, tip, tool
from robots import ready, robot, run, shifted, stack

from redundancy_ik import Constraint, Controller, PoseTask, PositionTask
from redundancy_ik.analysis import reachable_boundary

every_arm = pytest.mark.parametrize("name", ARMS)
NAMES = ["look_at", "joint_sum", "box"]
PLUG_IN = """
import numpy as np
from redundancy_ik import Parameter, Task

class Theirs(Task):
    type = "{}"
    parameters = (*Task.parameters, Parameter("at", 0.0, "Where the first joint goes."))

    def evaluate(self, kinematics):
        return np.eye(len(kinematics.q))[:1], self.settings["at"] - kinematics.q[:1]
"""


class Raised(PoseTask):
    def evaluate(self, kinematics):
        jacobian, error = super().evaluate(kinematics)
        return jacobian, error + np.array([0.0, 0.0, 0.05, 0.0, 0.0, 0.0])


class Drifting(PoseTask):
    def feed_forward(self, kinematics):
        return np.array([0.0, 0.1, 0.0, 0.0, 0.0, 0.0])


@every_arm
@pytest.mark.parametrize(
    ("kind", "shift"), [(Raised, (0.0, 0.0, 0.05)), (Drifting, (0.0, 0.1 / 5.0, 0.0))]
)
def test_the_overrides_of_a_pose_task_count(name, kind, shift):
    arm = Controller(robot(name), [kind("tool", frame=tip(name), gain=5.0)])
    end, start = (tool(name, q) for q in run(arm, ready(name), 2.0, 0.02).q[[-1, 0]])
    assert end.translation == pytest.approx(shifted(start, *shift).translation, abs=1e-3)


def test_analysis_takes_a_task_with_a_constructor_of_its_own():
    class Tip(PositionTask):
        def __init__(self):
            super().__init__("tip", frame="tool0")

    point = reachable_boundary(
        Controller(robot("arm7"), [Tip()]), ready("arm7"), "tip", [[1, 0, 0]]
    )
    assert point[0, 0] > tool("arm7", ready("arm7")).translation[0] + 0.1


class Fence(Constraint):
    """Bounds on the first joint, of which the last is the tightest: 0.3 rad."""

    size = 410

    def evaluate(self, kinematics):
        jacobian = np.zeros((self.size, len(kinematics.q)))
        jacobian[:, 0] = -1.0
        return jacobian, np.linspace(0.4, 0.3, self.size) - kinematics.q[0]


@every_arm
def test_a_constraint_of_410_distances_is_kept(name):
    parameters = stack(joints={"type": "posture", "gain": 5.0})
    arm = Controller(robot(name), parameters=parameters, constraints=[Fence("fence")])
    arm.tasks["joints"].set_target({arm.robot.joint_names[0]: 1.0})
    first = run(arm, ready(name), 1.5, 0.02).q[:, 0]
    assert 0.25 < first[-1] <= first.max() <= 0.3


def assert_is_theirs(arm):
    assert run(arm, ready("arm7"), 2.0, 0.02).q[-1, 0] == pytest.approx(0.4, abs=1e-3)
    arm.update({"task.mine.at": -0.2})
    assert run(arm, ready("arm7"), 2.0, 0.02).q[-1, 0] == pytest.approx(-0.2, abs=1e-3)


@pytest.mark.parametrize("kind", NAMES)
def test_a_class_keeps_a_type_name_that_we_use(kind):
    module = {"__name__": "theirs"}
    exec(PLUG_IN.format(kind), module)
    assert_is_theirs(Controller(robot("arm7"), [module["Theirs"]("mine", at=0.4)]))


@pytest.mark.parametrize("kind", NAMES)
def test_a_plug_in_keeps_a_type_name_that_we_use(kind, tmp_path, monkeypatch):
    package = f"their_{kind}"
    (tmp_path / f"{package}.py").write_text(PLUG_IN.format(kind))
    (record := tmp_path / f"{package}-1.0.dist-info").mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(f"[redundancy_ik.tasks]\n{kind} = {package}:Theirs\n")
    monkeypatch.syspath_prepend(tmp_path)
    arm = Controller.from_parameters(robot("arm7"), stack(mine={"type": kind, "at": 0.4}))
    assert_is_theirs(arm)
    box = {"type": "box", "frame": "tool0", "min": [-2.0, -2.0], "max": [2.0, 2.0]}
    arm.update({"constraints": ["cell"], "constraint.cell": box})  # this one is still ours
