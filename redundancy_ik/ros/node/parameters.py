"""Keeps the node's ROS parameters and the controller's the same."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError
from redundancy_ik.control.controller import Controller
from redundancy_ik.ros.node.inbox import Inbox
from redundancy_ik.ros.startup import given_parameters, plain
from redundancy_ik.settings.names import QOS, flatten

_ARRAYS = {"names": Parameter.Type.STRING_ARRAY, "numbers": Parameter.Type.DOUBLE_ARRAY}


class ParameterBridge:
    """Every parameter is declared with its default and description. A change goes through
    ``Controller.update``, which checks it; ``changed`` is called after one that was accepted.

    ``node`` is the one that ``run_node`` makes.
    """

    def __init__(
        self, node: Node, controller: Controller, inbox: Inbox, changed: Callable[[], None]
    ) -> None:
        self._node, self._controller, self._inbox, self._changed = node, controller, inbox, changed
        self._mirroring = False
        self._described: dict[str, parameters.Parameter] = {}
        for name in given_parameters(node):  # their types are still those of 5 for 5.0, or of []
            node.set_descriptor(name, ParameterDescriptor(dynamic_typing=True))
        self._mirror()
        node.add_on_set_parameters_callback(self._apply)
        node.after_set = self._mirror

    def _apply(self, changes: list[Parameter]) -> SetParametersResult:
        for change in changes:
            name = change.name
            if name.startswith(f"{QOS}.") and change.value != self._node.get_parameter(name).value:
                return SetParametersResult(successful=False, reason=f"{name} is read only at start")
        values = flatten({change.name: plain(change.value) for change in changes})
        if values and not self._mirroring:
            try:
                # Loading meshes or a plug-in takes long, and the robot may be moving.
                self._inbox.meanwhile(lambda: self._controller.rehearse(values))
                self._controller.update(values)
            except RedundancyIKError as error:
                self._inbox.refuse("parameters", error)
                return SetParametersResult(successful=False, reason=str(error))
            except Exception as error:  # a plug-in's fault: nothing has changed
                self._inbox.refuse("parameters", error)
                return SetParametersResult(successful=False, reason=repr(error))
            self._changed()
        return SetParametersResult(successful=True)

    def _mirror(self) -> None:
        if self._mirroring:
            return
        node, config = self._node, self._controller.settings
        declared = given_parameters(node)
        updates = [Parameter(name) for name in declared if name not in config.values]
        for name, value in config.values.items():
            kind = _ARRAYS.get(str(config.rows[name].kind))
            is_same = name in declared and repr(declared[name]) == repr(value)
            if not is_same or kind not in (None, node.get_parameter(name).type_):
                updates.append(Parameter(name, kind, value))
                self._described.pop(name, None)
        self._mirroring = True
        try:
            if updates:
                node.set_parameters_atomically(updates)
            for name, row in config.rows.items():
                if self._described.get(name) is not row and node.has_parameter(name):
                    node.set_descriptor(name, _descriptor(name, row, node.get_parameter(name)))
            self._described = dict(config.rows)
        finally:
            self._mirroring = False


def _descriptor(name: str, row: parameters.Parameter, present: Any) -> ParameterDescriptor:
    # Types and ranges are the table's to check, so that 5 will do for 5.0 and refusals read alike.
    return ParameterDescriptor(
        name=name,
        type=present.type_.value,
        description=row.doc,
        additional_constraints=row.constraints(),
        dynamic_typing=True,
    )
