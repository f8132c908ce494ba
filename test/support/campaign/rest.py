"""Says whether a robot comes to rest, once its goals stay and its faults have ended."""

import numpy as np

_STILL = 0.005  # rad or m in a second: an objective may creep on more slowly than this
_SPELL = 5  # s: longer than a swing to and fro
_SPELLS = 4  # in a row with no headway. A robot on its way may turn back in one or two
_LONGEST = 120  # s: the slowest limit that is drawn, 0.1 rad/s, allows two turns in this


def wait_for_rest(advance, recent, settings):
    """Returns after the first second in which no joint has moved by more than its plant explains:
    the loop answers noise of up to 5 σ either way, an encoder's step either way, and a joint may
    break free of its stiction. A robot that makes headway gets more time than one that swings.

    Args:
        advance: runs for so many seconds.
        recent: gives the true positions of the last so many seconds.
    """
    play = 10.0 * settings["sim.noise"] + 2.0 * settings["sim.resolution"]
    play, swinging = play + settings["sim.stiction"], 0
    for second in range(1, _LONGEST + 1):
        advance(0.5)
        advance(0.5)
        moved = np.ptp(recent(1.0), axis=0)
        if moved.max() <= _STILL + play:
            return
        if second % _SPELL == 0:
            path = recent(_SPELL)
            has_headway = abs(path[-1] - path[0]).max() > 2.0 * moved.max()
            swinging = 0 if has_headway else swinging + 1
        if swinging == _SPELLS:
            break
    raise AssertionError(
        f"no rest after {second} s: joint {moved.argmax()} moves {moved.max():.2g} in a second"
    )
