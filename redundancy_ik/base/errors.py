"""The one exception, the one warning, and the wording of "no such name"."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar("T")

_MOST_LISTED = 40


class RedundancyIKError(Exception):
    """The exception for whatever is refused, such as a wrong argument, file or parameter.

    Its message names the cause. A call that is refused has changed nothing.
    """


class RedundancyIKWarning(UserWarning):
    """Something in a description or configuration was taken differently than it reads.

    ``warnings.simplefilter("error", RedundancyIKWarning)`` turns these into exceptions.
    """


def unknown(kind: str, name: object, choices: Iterable[str]) -> RedundancyIKError:
    """The error for a name that is not among ``choices``, with the nearest one."""
    valid = list(choices)
    by_lower = {choice.lower(): choice for choice in valid}
    shown = brief(name)
    near = get_close_matches(str(name)[:200].lower(), by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean '{by_lower[near[0]]}'?" if near else ""
    return RedundancyIKError(f"unknown {kind} {shown}.{hint} Valid: {listed(valid) or 'none'}")


class _MissingError(RedundancyIKError, KeyError):
    __str__ = Exception.__str__  # KeyError would put the message in quotes


class Named(dict[str, T]):
    """A dict that answers a wrong key with the valid ones."""

    def __init__(self, kind: str, items: dict[str, T]) -> None:
        super().__init__(items)
        self._kind = kind

    def __missing__(self, name: str) -> T:
        raise _MissingError(str(unknown(self._kind, name, self)))


def listed(names: Iterable[str]) -> str:
    """Names for a message, cut short where there are very many."""
    every = list(names)
    more = len(every) - _MOST_LISTED
    return ", ".join(every[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def brief(value: object) -> str:
    """A user's value for a message, on one short line."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."
