"""The references of a controller's tasks."""

from collections.abc import Callable, Collection
from typing import Any

import pinocchio as pin

from redundancy_ik.base.arrays import Array
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.path import Path
from redundancy_ik.references.relative import Relative
from redundancy_ik.references.stream import PoseStream, PostureStream, Stream
from redundancy_ik.tasks.base import Reference, Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask


class Running:
    """Whoever sets a task's target ends its reference, unless that is the reference itself.

    Attributes:
        tasks: those that may have one. While it is empty, a step has nothing to do here.
        now: the time on the loop's clock.
        refuse: is told the task and the reason when a reference has to be dropped.
    """

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        self.now = 0.0
        self.refuse: Callable[[Task, RedundancyIKError], None] = lambda *_: None

    def start(self, task: Task, reference: Reference) -> None:
        task.reference = reference
        if task not in self.tasks:
            self.tasks = [*self.tasks, task]

    def follow(self, task: Task, sample: Any, age: float, is_newest: bool = False) -> None:
        """Takes what the task's ``sample_for`` gives, unless its age shows it to be overtaken."""
        if isinstance(stream := task.reference, Stream):
            if is_newest or not (age and stream.is_overtaken(age)):
                stream.add(sample, age)
        elif isinstance(task, CartesianTask):
            self.start(task, PoseStream(task, sample, age))
        else:
            assert isinstance(task, PostureTask)
            self.start(task, PostureStream(task, sample, age))

    def follow_relative(self, task: CartesianTask, device: pin.SE3) -> None:
        if isinstance(relative := task.reference, Relative):
            relative.add(device, None, 0.0)
        else:
            self.start(task, Relative(task, device, ""))

    def advance(
        self, kinematics: Kinematics, velocity: Array, dt: float, waiting: Collection[Task]
    ) -> None:
        """Sets the targets for a step. ``velocity`` is the last command. The path of a task that is
        ``waiting`` stands still."""
        for task in self.tasks:
            reference = task.reference
            if task in waiting and isinstance(reference, Path):
                continue
            try:
                if reference and reference.advance(kinematics, velocity, self.now, dt):
                    task.reference = reference
                    continue
            except RedundancyIKError as error:  # the curve has left the range of numbers
                self.refuse(task, error)
                task.set_target(task.measure(kinematics))
            task.reference = None
            self.tasks = [other for other in self.tasks if other is not task]

    def end_streams(self) -> None:
        """Each one's last sample becomes the goal."""
        for task in self.tasks:
            if isinstance(task.reference, Stream | Relative):
                task.stop_target(task.reference.sample)

    def end_timed(self) -> None:
        """Ends all but the streams. The targets stay where they have got to."""
        for task in self.tasks:
            if task.reference and not task.is_streamed:
                task.stop_target()

    def keep(self, tasks: Collection[Task]) -> None:
        """Ends those of all other tasks."""
        for task in self.tasks:
            if task not in tasks and task.reference:
                task.stop_target(task.reference.sample)
