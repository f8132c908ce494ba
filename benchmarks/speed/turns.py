"""Contenders take short turns, so that a change in the machine's load falls on all of them."""

import random
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from tqdm import trange

from benchmarks.speed.contenders.base import Array

BLOCK = 250  # steps in a turn
WARM_UP = 500  # steps before the first turn, which are not counted

Key = TypeVar("Key", bound=Hashable)


class Steps(NamedTuple):
    """For each counted step: its time in µs, and the joint positions that it led to."""

    times: Array
    positions: Array


def take_turns(contenders: Mapping[Key, Any], rounds: int, label: str) -> dict[Key, Steps]:
    """In a new order each round. A contender is anything with the ``run`` of ``Base``."""
    blocks: dict[Key, list[tuple[Array, Array]]] = {key: [] for key in contenders}
    order, shuffle = list(contenders), random.Random(0).shuffle
    for contender in contenders.values():
        contender.run(WARM_UP)
    for _ in trange(rounds, desc=label, unit="round", leave=False):
        shuffle(order)
        for key in order:
            blocks[key].append(contenders[key].run(BLOCK))
    return {
        key: Steps(*map(np.concatenate, zip(*runs, strict=True))) for key, runs in blocks.items()
    }
