"""Tells a servo's sag from the deflection by a contact, which looks the same."""

from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array

STICTION = 0.01  # rad: a servo may stay this far from its command without trying to close the gap

_LEAST_SHARE, _MOST_SHARE = 0.25, 0.8
_FOLLOWED = 0.5  # of a joint's part of the trial, for its offset to count as sag
_TRIED = 0.05  # of that part: a command that moved by less has shown nothing


class Trial(NamedTuple):
    """A share of a correction. A joint that sags goes with it, and keeps its offset. One that
    presses on something stays, and its offset grows by the trial. So a contact is pressed a
    quarter harder for a moment; or, if that would be too little to break a servo's stiction, by
    up to 80%.

    Attributes:
        sag, command, measured: as they were before.
        offset: what is to be explained.
        share: of that.
    """

    sag: Array
    command: Array
    measured: Array
    offset: Array
    share: float

    @staticmethod
    def share_for(offset: Array) -> float:
        """``offset`` is in rad, or what counts as that."""
        largest = float(np.abs(offset).max())
        is_stiction = largest <= STICTION
        return (
            _LEAST_SHARE if is_stiction else min(max(STICTION / largest, _LEAST_SHARE), _MOST_SHARE)
        )

    def found(self, command: Array, measured: Array) -> Array:
        """The part of the offset that is sag, from where the robot has come to rest."""
        sent, size = command - self.command, np.abs(self.offset)
        sag = size - np.abs(measured - self.measured - sent) / self.share
        is_sag = (sag > _FOLLOWED * size) & (np.abs(sent) > _TRIED * self.share * size)
        return np.copysign(sag, self.offset) * is_sag
