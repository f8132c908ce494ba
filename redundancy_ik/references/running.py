"""The references of a controller's tasks."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from redundancy_ik.base.arrays import Array, checked
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.model.kinematics import Kinematics
from redundancy_ik.references.aims import Aim, points_of
from redundancy_ik.references.jog import Jog
from redundancy_ik.references.joint_jog import JointJog
from redundancy_ik.references.lines import Lines
from redundancy_ik.references.path import Path, Timeline
from redundancy_ik.references.stream import PoseStream, PostureStream, Stream
from redundancy_ik.references.trajectory import Trajectory, check_times
from redundancy_ik.tasks.base import BLEND_RADIUS, Reference, Task
from redundancy_ik.tasks.cartesian import CartesianTask
from redundancy_ik.tasks.posture import PostureTask


class Running:
    """Whoever sets a task's target ends its reference, unless that is the reference itself.

    Attributes:
        tasks: those that may have one. While it is empty, a step has nothing to do here.
        now: the time on the loop's clock. Without a loop, it passes with the steps.
        timeline: the paths among them.
        twist_timeout: the parameter.
        refuse: is told the task and the reason when a reference has to be dropped.
    """

    def __init__(self, kinematics: Kinematics) -> None:
        self.tasks: list[Task] = []
        self.now, self.timeline, self.twist_timeout = 0.0, Timeline(), 0.0
        self._kinematics, self._new_jogs = kinematics, list[Jog | JointJog]()
        self.refuse: Callable[[Task, RedundancyIKError], None] = lambda *_: None

    def start(self, task: Task, reference: Reference) -> None:
        task.reference = reference
        self.timeline.prune()
        if task not in self.tasks:
            self.tasks = [*self.tasks, task]

    def follow(self, task: Task, sample: Any) -> None:
        """Takes what the task's ``sample_for`` gives."""
        if (stream := task.reference) is not None and stream.sample is not None:
            stream.add(sample)  # type: ignore[attr-defined]
        elif isinstance(task, CartesianTask):
            self.start(task, PoseStream(task, sample))
        else:
            assert isinstance(task, PostureTask)
            self.start(task, PostureStream(task, sample))

    def follow_path(self, task: Task, targets: Any, times: Any) -> None:
        aim, points = points_of(task, self._kinematics, targets)
        if times is None:
            self.start_path(aim, Lines(aim, points, task.own_setting(BLEND_RADIUS)))
        else:
            times = checked(times, (len(points),), f"the times of the path of '{task.name}'")
            check_times(times.tolist())
            rates = np.full((len(points), *aim.space.shape), np.nan)
            self.start_path(aim, Trajectory(aim.space, times, points, rates))

    def start_path(
        self, aim: Aim, curve: Trajectory | Lines, time: float = 0.0, origin: float | None = None
    ) -> None:
        path = self.timeline.last[aim.task] = Path(aim, curve, self.timeline, time, origin)
        self.start(aim.task, path)

    def jog(self, task: Task, velocity: Any, frame: str | None = None, now: float = np.inf) -> None:
        """Unless ``now`` is given, its time is that of the next ``set_time``."""
        jog, what, expires = (
            task.reference,
            f"the velocity of '{task.name}'",
            now + self.twist_timeout,
        )
        if isinstance(task, CartesianTask):
            twist = checked(getattr(velocity, "vector", velocity), (6,), what)
            jog = jog if isinstance(jog, Jog) else Jog(task)
            jog.twist, jog.frame, jog.expires = twist, frame, expires
        elif isinstance(task, PostureTask):
            velocities = task.by_name(velocity, what)
            jog = jog if isinstance(jog, JointJog) else JointJog(task)
            jog.set(velocities, expires)
        else:
            raise RedundancyIKError(f"task '{task.name}' cannot be jogged: use set_target")
        self._new_jogs += [jog] * (jog not in self._new_jogs)
        self.start(task, jog)

    def set_time(self, now: float) -> None:
        self.now = now
        while self._new_jogs:
            self._new_jogs.pop().set_expiry(now + self.twist_timeout)

    def pass_time(self, dt: float) -> None:
        """For a step in which the robot brakes."""
        self.set_time(self.now)
        self.now += dt
        self.timeline.prune()

    def advance(self, kinematics: Kinematics, velocity: Array, dt: float, override: float) -> None:
        """Sets the targets for a step, but for those of paths, which their clock does next.
        ``velocity`` is the last command. Jogs are slowed by ``override``."""
        if self._new_jogs:
            self.set_time(self.now)
        now, self.now = self.now, self.now + dt
        for task in self.tasks:
            reference, span = task.reference, dt
            if override < 1.0 and isinstance(reference, Jog | JointJog):
                span *= max(override, 1e-9)
            try:
                if reference and reference.advance(kinematics, velocity, now, span):
                    task.reference = reference
                    continue
            except RedundancyIKError as error:  # the curve has left the range of numbers
                self.refuse(task, error)
                task.set_target(task.measure(kinematics))
            task.reference = None
            self.tasks = [other for other in self.tasks if other is not task]
            self.timeline.prune()

    def end_streams(self) -> None:
        """Each one's last sample becomes the goal."""
        for task in self.tasks:
            if isinstance(task.reference, Stream):
                task.stop_target(task.reference.sample)

    def end_timed(self) -> None:
        """Ends all but the streams. The targets stay where they have got to."""
        for task in self.tasks:
            if task.reference and not task.is_streamed:
                task.stop_target()

    def keep(self, tasks: Collection[Task]) -> None:
        """Ends those of all other tasks."""
        self.timeline.last = {task: p for task, p in self.timeline.last.items() if task in tasks}
        for task in self.tasks:
            if task not in tasks and task.reference:
                task.stop_target(task.reference.sample)
