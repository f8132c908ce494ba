"""Ties the processes of a launch to it. ``ros2 launch`` leaves them running when it is killed."""

import shutil
from collections.abc import Mapping


def tethered(arguments: Mapping[str, str], signal: str = "TERM") -> dict[str, str]:
    """The launch configuration under which a process gets a signal when the launch is gone.

    Args:
        arguments: the launch's configurations. A ``launch-prefix`` among them is kept.
        signal: the signal's name, without ``SIG``.

    Returns:
        Configurations for a ``GroupAction``. They are empty on a system without ``setpriv``.
        Give each ``Node`` in the group an ``exec_name``, or the log names it after the prefix.
    """
    if not shutil.which("setpriv"):
        return {}
    prefix = f"setpriv --pdeathsig {signal} -- {arguments.get('launch-prefix', '')}"
    return {"launch-prefix": prefix.strip()}
