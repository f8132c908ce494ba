"""Looks frames up in TF, at no cost to the control thread until one is asked for.

``/tf`` is subscribed to from the start, so that a first goal finds the past that its stamp names.
But the messages stay in the middleware's queue. A look-up takes them, beside the control loop, and
unpacks them from the newest backwards until it has its answer.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import pinocchio as pin
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.time import Time

from redundancy_ik.base.errors import RedundancyIKError, brief
from redundancy_ik.ros.conversions import pose_from, seconds_from
from redundancy_ik.ros.spinner import OnDemand, queued

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

IS_INSTALLED = tf2_ros is not None
WAIT = 0.2  # s for TF to catch up with a stamp

_DEPTH = 4000  # messages of /tf that are kept
_MOST_IN_ORDER = 200  # with more new messages than this, it is quicker to start from the newest
_CHUNK = 20  # messages unpacked between two attempts
_LEAD = 5.0  # s: localisers date transforms ahead, but one further ahead is from another clock
_MEMORY = 10.0  # s that a tf2 buffer keeps
_POLL = 0.002  # s


class UnknownFrameError(RedundancyIKError):
    """TF does not connect two frames."""


class Sighted(NamedTuple):
    """``is_exact`` is false if the newest transform stands in for that of a stamp, and
    ``is_early`` says that the one wanted may still come."""

    pose: pin.SE3
    is_exact: bool
    is_early: bool


class Transforms:
    """The listener. ``meanwhile`` does slow work while the robot stays under control.

    The buffer always holds an unbroken run of the newest messages: tf2 would interpolate across
    a gap.
    """

    def __init__(self, node: Node, meanwhile: Callable[[Callable[[], Any]], Any]) -> None:
        self._node, self._meanwhile = node, meanwhile
        self._lock = threading.Lock()  # goals and the scene look up in threads of their own
        self._static: dict[str, Any] = {}
        self._messages: deque[bytes] = deque(maxlen=_DEPTH)  # the newest first
        self._has_jumped = False
        self._asked = 0.0  # when
        self._reached = math.inf  # how far back the buffer goes
        self._start_over()
        self._topic = node.create_subscription(
            TFMessage, "/tf", lambda _: None, _DEPTH, callback_group=OnDemand(), raw=True
        )
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._static_topic = node.create_subscription(
            TFMessage, "/tf_static", self._hear_static, latched
        )
        back = JumpThreshold(
            min_forward=None, min_backward=Duration(nanoseconds=-1), on_clock_change=True
        )
        self._on_jump = node.get_clock().create_jump_callback(back, post_callback=self._jump)

    def pose(self, frame: str, base: str, stamp: Any = None) -> pin.SE3:
        """``frame`` in ``base``, at a message's ``stamp``, or else the newest.

        Raises:
            UnknownFrameError: if TF does not connect the two.
            RedundancyIKError: if the transform is stale, or does not reach the stamp.
        """

        def find() -> Any:
            newest = self._newest(frame, base)
            if stamp is None or _is_static(newest):
                return newest
            deadline = time.monotonic() + WAIT
            while _is_before(newest, stamp) and time.monotonic() < deadline:
                time.sleep(_POLL)
                newest = self._newest(frame, base)
            return self._at(frame, base, stamp, newest)

        return self._answer(find)

    def past_pose(self, frame: str, base: str, stamp: Any) -> pin.SE3 | None:
        """The same, for a caller that knows the present itself: None if TF ends before the stamp,
        or does not connect the two.

        Raises:
            RedundancyIKError: if TF begins after the stamp.
        """

        def find() -> Any:
            try:
                newest = self._newest(frame, base, may_be_stale=True)
            except UnknownFrameError:
                return None
            return None if _is_before(newest, stamp) else self._at(frame, base, stamp, newest)

        return self._answer(find)

    def sighted(self, frame: str, base: str, stamp: Any) -> Sighted:
        """For the scene. It runs in the caller's thread, and waits for nothing. Where TF does not
        reach the stamp, the newest transform stands in.

        Raises:
            UnknownFrameError: if TF does not connect the two.
            RedundancyIKError: if the transform is stale.
        """
        is_early, is_exact = False, True

        def find() -> Any:
            nonlocal is_early, is_exact
            newest = self._newest(frame, base)
            if stamp is None or _is_static(newest):
                return newest
            with suppress(RedundancyIKError):
                return self._at(frame, base, stamp, newest)
            is_early, is_exact = _is_before(newest, stamp), False
            return newest

        return Sighted(self._alone(find), is_exact, is_early)

    def _answer(self, find: Callable[[], Any]) -> Any:
        return self._meanwhile(lambda: self._alone(find))

    def _alone(self, find: Callable[[], Any]) -> Any:
        with self._lock:
            found = find()
            if self._has_jumped:
                raise RedundancyIKError("the clock jumped while the frame was looked up")
        return found and pose_from(found.transform.translation, found.transform.rotation)

    def _newest(self, frame: str, base: str, may_be_stale: bool = False) -> Any:
        self._take_news()
        try:
            found = self._look_up(frame, base, Time())
        except tf2_ros.TransformException as error:
            raise UnknownFrameError(f"{str(error).strip()}{self._ignored}") from None
        age = self._now() - seconds_from(found.header.stamp)
        if age > self._timeout and not (may_be_stale or _is_static(found)):
            raise RedundancyIKError(
                f"frame {brief(frame)} is stale: its newest transform to {brief(base)} is "
                f"{age:.3g} s old, and tf_timeout is {self._timeout:g} s"
            )
        return found

    def _at(self, frame: str, base: str, stamp: Any, newest: Any) -> Any:
        age, is_ahead = self._now() - seconds_from(stamp), _is_before(newest, stamp)
        if age < _MEMORY and not is_ahead:
            with suppress(tf2_ros.TransformException):
                return self._look_up(frame, base, Time.from_msg(stamp), age)
        raise RedundancyIKError(
            f"the stamp is {abs(age):.3g} s {'ago' if age > 0 else 'from now'}, "
            f"{'after the newest' if is_ahead else 'before the oldest'} transform of frame "
            f"{brief(frame)}; leave it 0 to take the newest"
        )

    def _look_up(self, frame: str, base: str, when: Time, age: float = 0.0) -> Any:
        # A fresh frame may be a timeout old, and need a sample from a timeout before that.
        horizon = self._now() - age - 2.0 * self._timeout
        while True:
            try:
                return self._buffer.lookup_transform_core(base, frame, when)
            except tf2_ros.TransformException:
                if self._unpacked >= len(self._messages) or self._reached < horizon:
                    raise
            older = list(islice(self._messages, self._unpacked, self._unpacked + _CHUNK))
            self._reached = self._unpack(older)

    def _take_news(self) -> None:
        has_jumped, self._has_jumped = self._has_jumped, False
        if has_jumped:
            self._messages.clear()
        for message in queued(self._static_topic, 100):
            self._hear_static(message)
        news = list(queued(self._topic, 2 * _DEPTH))
        self._messages.extendleft(news)
        before, self._asked = self._asked, self._now()
        # No callback tells when the system's date is set back.
        if has_jumped or self._asked < before or len(news) > _MOST_IN_ORDER:
            self._start_over()
        else:
            self._unpack(news)

    def _unpack(self, messages: list[bytes]) -> float:
        """Returns their latest stamp; infinity if none is of use."""
        self._unpacked += len(messages)
        latest, stamps = self._now() + _LEAD, []
        for data in messages:
            for transform in deserialize_message(data, TFMessage).transforms:
                if 0.0 < (stamp := seconds_from(transform.header.stamp)) < latest:
                    self._buffer.set_transform(transform, "/tf")
                    stamps.append(stamp)
                else:  # one would never grow old, and the other would hide all that follow it
                    why = "stamps from another clock; check use_sim_time" if stamp else "no stamp"
                    self._ignored = f" /tf has {brief(transform.child_frame_id)} with {why}"
        return max(stamps, default=math.inf)

    def _start_over(self) -> None:
        self._buffer, self._unpacked, self._ignored = tf2_ros.BufferCore(), 0, ""
        self._reached = math.inf
        for transform in list(self._static.values()):
            self._buffer.set_transform_static(transform, "/tf_static")

    def _hear_static(self, message: Any) -> None:
        for transform in message.transforms:
            self._static[transform.child_frame_id] = transform
            self._buffer.set_transform_static(transform, "/tf_static")

    def _jump(self, _: Any) -> None:
        """A look-up may be running in its thread, so the next one clears the buffer."""
        deque(queued(self._topic, _DEPTH), maxlen=0)
        self._has_jumped = True

    @property
    def _timeout(self) -> float:
        return float(self._node.get_parameter("tf_timeout").value)

    def _now(self) -> float:
        return float(self._node.get_clock().now().nanoseconds * 1e-9)


def _is_static(found: Any) -> bool:
    return not seconds_from(found.header.stamp)


def _is_before(found: Any, stamp: Any) -> bool:
    ours = found.header.stamp
    return bool((ours.sec, ours.nanosec) < (stamp.sec, stamp.nanosec))
