"""Which kind of run a seed stands for."""

import warnings

from campaign.camera import CameraRun
from campaign.conflicts import ConflictRun
from campaign.contact import ContactRun
from campaign.crowd import CrowdRun
from campaign.grip import GripRun
from campaign.handling import HandlingRun
from campaign.intruders import IntruderRun
from campaign.run import Run
from campaign.stacks import StackRun
from redundancy_ik import RedundancyIKWarning

# By the remainder of 20.
_KINDS = {3: IntruderRun, 4: ConflictRun, 5: GripRun, 7: ContactRun, 12: StackRun, 16: StackRun}
_RARE = {6: CrowdRun, 66: HandlingRun, 106: CameraRun, 166: HandlingRun}  # by that of 200


def kind_of(seed):
    return _RARE.get(seed % 200) or _KINDS.get(seed % 20, Run)


def play(seed, log=lambda *_: None, is_long=False):
    """Raises AssertionError if a promise is broken."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RedundancyIKWarning)
        run = kind_of(seed)(seed, log, is_long)
        run.play()
    return run
