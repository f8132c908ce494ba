"""Between ``outputs``, ``output.NAME.*`` and the robot's controllers that they stand for."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from redundancy_ik.base import parameters
from redundancy_ik.base.errors import RedundancyIKError, listed, unknown
from redundancy_ik.settings.names import check_topic_part


class Output(NamedTuple):
    """One controller of the robot. Without ``outputs`` there is one, with no name and all joints.

    Attributes:
        joints: in the order of its commands.
    """

    name: str
    joints: tuple[str, ...]
    command_type: str

    @property
    def topic(self) -> str:
        """Below the node's name."""
        last = "joint_trajectory" if self.command_type == "trajectory" else "commands"
        return f"{self.name}/{last}" if self.name else last

    def places(self, names: Sequence[str]) -> NDArray[np.intp]:
        """The indices of its joints among these."""
        return np.array([names.index(joint) for joint in self.joints], dtype=np.intp)


def output_parameters(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of ``given`` that ``read_outputs`` reads."""
    tops = "command_type", "outputs", "output"
    return {key: value for key, value in given.items() if key.split(".")[0] in tops}


def defined_outputs(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The checked values under each ``output.NAME``, listed or not, with their defaults."""
    usual = parameters.settings_of(output_parameters(given), parameters.NODE)["command_type"]
    entries: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        if key.startswith("output."):
            name, _, setting = key.removeprefix("output.").partition(".")
            entries.setdefault(check_topic_part("output", name), {})[setting] = value
    return {
        name: {"joints": [], "command_type": usual}
        | parameters.checked_settings(parameters.OUTPUT, entry, f"output.{name}.")
        for name, entry in entries.items()
    }


def read_outputs(given: Mapping[str, Any], joints: Sequence[str] | None = None) -> list[Output]:
    """Each of the commanded ``joints`` must be in just one. Without them, that is not checked."""
    settings = parameters.settings_of(output_parameters(given), parameters.NODE)
    defined, names, outputs = defined_outputs(given), settings["outputs"], []
    if not names:
        return [Output("", tuple(joints or ()), settings["command_type"])]
    for name in names:
        if names.count(name) > 1:
            raise RedundancyIKError(f"outputs: '{name}' is listed twice")
        if name not in defined:
            raise RedundancyIKError(
                f"outputs: {unknown('output', name, defined)}. Each needs output.NAME.joints"
            )
        if not defined[name]["joints"]:
            raise RedundancyIKError(
                f"output.{name}.joints is missing: list its controller's joints"
            )
        outputs.append(Output(name, tuple(defined[name]["joints"]), defined[name]["command_type"]))
    if joints is not None:
        _check_shares(outputs, joints)
    return outputs


def types_text(outputs: Iterable[Output]) -> str:
    """For the status and the log: ``velocity``, or ``left: velocity, right: position``."""
    return ", ".join(f"{o.name}: {o.command_type}" if o.name else o.command_type for o in outputs)


def types_from(text: str) -> dict[str, str]:
    """The inverse: each output's command type, by its name."""
    return {name: kind for name, _, kind in (part.rpartition(": ") for part in text.split(", "))}


def _check_shares(outputs: Sequence[Output], joints: Sequence[str]) -> None:
    owners: dict[str, str] = {}
    for name, own, _ in outputs:
        for joint in own:
            if joint not in joints:
                error = unknown("commanded joint", joint, joints)
                raise RedundancyIKError(f"output.{name}.joints: {error}")
            if joint in owners:
                fault = "listed twice" if owners[joint] == name else f"in '{owners[joint]}' too"
                raise RedundancyIKError(f"output.{name}.joints: '{joint}' is {fault}")
            owners[joint] = name
    if missing := [joint for joint in joints if joint not in owners]:
        raise RedundancyIKError(
            f"outputs: none has {listed(missing)}. Put each commanded joint in one output, or "
            "leave it out of `joints`"
        )
