"""The event loop of our nodes.

rclpy's executor rebuilds its wait set and wraps each callback in a task, which costs far more
than a control step and grows with every topic. This loop waits on one kept wait set, the way
``rclpy.wait_for_message`` does, takes messages and requests directly, and leaves only responses and
events to the executor.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

T = TypeVar("T")

_BACKLOG_NS = 5_000_000  # a message that waited this long may have newer ones behind it
_MOST_TAKEN = 100


class Stopped(BaseException):
    """A signal asked the process to end."""


class OnDemand(MutuallyExclusiveCallbackGroup):
    """The callback group of a subscription that nothing waits for. Its messages stay in the
    middleware's queue, and cost the loop nothing, until ``queued`` takes them."""

    def can_execute(self, entity: Any) -> bool:
        return False


def queued(subscription: Any, most: int) -> Iterator[Any]:
    """Takes the messages that are waiting, the oldest first. Any thread may call it."""
    for _ in range(most):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        yield taken[0]


def answer(service: Any) -> None:
    """Handles a request, if one is waiting."""
    with service.handle:
        request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)


class Spinner:
    """Calls a node's callbacks, in the order their subscriptions were made.

    While one runs, its subscription's ``last_info`` is what the middleware says of the message.
    Once there is anything in ``signals``, it raises ``Stopped``.
    """

    def __init__(self, node: Node, signals: Sequence[int] = ()) -> None:
        self._node, self._signals = node, signals
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._wait_sets: dict[tuple[int, int, int], Any] = {}
        self._next_events = 0.0

    def spin_once(self, timeout: float, only: list[Any] | None = None) -> None:
        """Waits for messages and requests and handles them; or just those of some subscriptions."""
        subscriptions = only
        if subscriptions is None:
            every = self._node.subscriptions
            subscriptions = [s for s in every if type(s.callback_group) is not OnDemand]
        services = list(self._node.services) if only is None else []
        clients = list(self._node.clients) if only is None else []
        sizes = len(subscriptions), len(clients), len(services)
        wait_set = self._wait_sets.get(sizes) or self._new_wait_set(*sizes)
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for service in services:
            wait_set.add_service(service.handle)
        for client in clients:
            wait_set.add_client(client.handle)
        wait_set.wait(int(timeout * 1e9) if timeout > 0.0 else 0)
        if self._signals:
            raise Stopped

        ready = wait_set.get_ready_entities("subscription")
        asked = wait_set.get_ready_entities("service")
        answered = clients and wait_set.get_ready_entities("client")
        for subscription in subscriptions:
            if not ready:
                break
            if (pointer := subscription.handle.pointer) in ready:
                ready.remove(pointer)
                _take(subscription)
        for service in services if asked else ():
            if service.handle.pointer in asked:
                answer(service)
        if answered or (only is None and time.monotonic() > self._next_events):
            self._next_events = time.monotonic() + 1.0  # events, such as QoS mismatches
            self._executor.spin_once(0.0)

    def meanwhile(self, work: Callable[[], T], keep_going: Callable[[], None]) -> T:
        """Does slow ``work`` in a thread, and calls ``keep_going`` until it is done."""
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        while not result.done():
            keep_going()
        return result.result()

    def _new_wait_set(self, subscriptions: int, clients: int, services: int) -> Any:
        if len(self._wait_sets) > 8:
            self._wait_sets.clear()
        context = self._node.context.handle
        wait_set = rclpy_implementation.WaitSet(subscriptions, 0, 0, clients, services, 0, context)
        self._wait_sets[subscriptions, clients, services] = wait_set
        return wait_set


def _take(subscription: Any) -> None:
    """One message, or all that are waiting unless that one is known to be fresh. Cyclone DDS does
    not say when a message came: it gives the time of taking, or on Humble 0."""
    messages = []
    for _ in range(_MOST_TAKEN):
        now = time.time_ns()
        taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            break
        messages.append(taken)
        if 0 < now - taken[1]["received_timestamp"] < _BACKLOG_NS:
            break
    # Not while taking: a slow callback would never catch up with a stream.
    for message, subscription.last_info in messages:
        subscription.callback(message)
