"""The event loop, on whichever middleware is in force."""

import ctypes
import os
import time

import pytest
from command_line import until
from rclpy.impl.implementation_singleton import rclpy_implementation
from std_msgs.msg import Int32
from std_srvs.srv import SetBool

from redundancy_ik.ros.client import Client
from redundancy_ik.ros.processes import Sandbox, loopback_variables
from redundancy_ik.ros.spinner import OnDemand, answer, queued


@pytest.fixture
def client():
    with Sandbox(), Client() as client:
        yield client


def test_a_backlog_is_taken_in_one_turn(client):
    heard = []
    client.subscribe(Int32, "numbers", lambda message: heard.append(message.data), 20)
    for number in range(20):
        client.publish("numbers", Int32(data=number))
    time.sleep(0.1)  # they are to be old
    client.spin()
    assert heard == list(range(20))


def test_a_stream_that_outruns_its_callback_does_not_keep_the_turn(client):
    heard = []

    def slow(message):
        heard.append(message.data)
        client.publish("numbers", Int32(data=message.data + 1))
        time.sleep(0.01)  # the next is to be old

    client.subscribe(Int32, "numbers", slow, 1)
    client.publish("numbers", Int32(data=0))
    time.sleep(0.01)
    client.wait(lambda: heard, "a message")
    assert heard in ([0], [0, 1])  # the executor has a turn now and then, for events


def test_a_request_is_answered_without_a_turn_of_the_loop(client):
    asked = []
    service = client.node.create_service(
        SetBool, "switch", lambda request, _: asked.append(request.data) or SetBool.Response()
    )
    caller = client.node.create_client(SetBool, "switch")
    client.wait(caller.service_is_ready, "the service")
    answer(service)
    assert asked == []
    future = caller.call_async(SetBool.Request(data=True))
    until(lambda: answer(service) or asked, "the request")
    client.wait(future.done, "the response")
    assert asked == [True]


def test_messages_on_demand_wait_until_they_are_asked_for(client):
    """As many as the TF listener counts on."""
    heard, depth = [], 4000
    subscription = client.node.create_subscription(
        Int32, "numbers", heard.append, depth, callback_group=OnDemand()
    )
    for number in range(depth + 10):
        client.publish("numbers", Int32(data=number))
    client.spin()
    assert heard == []
    assert [m.data for m in queued(subscription, 2 * depth)] == list(range(10, depth + 10))


def test_a_ros_with_no_discovery_range_is_kept_on_loopback():
    assert loopback_variables(ctypes.CDLL("libm.so.6"))["ROS_LOCALHOST_ONLY"] == "1"


def test_the_sandbox_sets_what_this_ros_reads(monkeypatch):
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "0")
    rcl = ctypes.CDLL(rclpy_implementation.__file__)
    assert rcl.rcl_init
    is_humble = not hasattr(rcl, "rcl_get_automatic_discovery_range")
    with Sandbox():
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert os.environ.get("ROS_LOCALHOST_ONLY") == ("1" if is_humble else None)
    assert os.environ["ROS_LOCALHOST_ONLY"] == "0"
