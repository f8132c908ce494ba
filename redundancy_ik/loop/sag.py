"""Tells a servo's sag from the deflection by a contact, which looks the same."""

from typing import NamedTuple

import numpy as np

from redundancy_ik.base.arrays import Array

STICTION = 0.01  # rad: a servo may stay this far from its command without trying to close the gap

_LEAST_SHARE, _MOST_SHARE = 0.25, 0.8
_FOLLOWED = 0.5  # of a joint's part of the trial, for its offset to count as sag
_SURE = 0.95  # and for all of it to count: the rest is the noise of the trial
_TRIED = 0.05  # of that part: a joint whose command moved by less has shown nothing
_ENOUGH = 0.25  # the same for all joints together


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
        tried = self.offset * (np.abs(sent) > _TRIED * self.share * size)
        # The tasks may have had another error to make up for too, so this is what really was tried.
        share = min(self.share, float(-sent @ tried / (tried @ tried + 1e-300)))
        if share < _ENOUGH * self.share:
            return np.zeros_like(size)
        sag = size - np.abs(measured - self.measured - sent) / share
        sag = np.where(sag > _SURE * size, size, sag)
        return np.sign(tried) * sag * (sag > _FOLLOWED * size)
