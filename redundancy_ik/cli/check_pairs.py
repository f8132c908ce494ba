"""What ``check`` says about self-collision."""

import warnings

from redundancy_ik.base.errors import RedundancyIKWarning
from redundancy_ik.constraints.allowed_contacts import AllowedContacts
from redundancy_ik.constraints.collision import selection_of
from redundancy_ik.constraints.pairs import RIGID, Links, without_allowed
from redundancy_ik.control.controller import Controller
from redundancy_ik.report.output import printable


def print_pairs(controller: Controller) -> None:
    """Every pair of links that is left out, or that keeps less than the whole margin."""
    settings = controller.settings.group("collision")
    selection, margin = selection_of(controller.robot, settings)[0], settings["self_margin"]
    selection = without_allowed(selection, AllowedContacts(settings["allowed_contacts"]))
    print(f"Self-collision: {len(selection.margins)} pairs of links are kept {margin:g} m apart.")
    closer = {pair: f"{own:.3g} m" for pair, own in selection.margins.items() if own < margin}
    reasons = {pair: reason for pair, reason in selection.left_out.items() if reason != RIGID}
    rigid = [pair for pair, reason in selection.left_out.items() if reason == RIGID]
    groups = {Links().union(*(p for p in rigid if link in p)) for link in Links().union(*rigid)}
    for title, notes in (
        ("These are built closer together, and keep less:", closer),
        ("Left out:", reasons | dict.fromkeys(groups, RIGID)),
    ):
        if notes:
            print(title)
        for note, names in sorted((note, _names(links)) for links, note in notes.items()):
            print(printable(f"  {names}: {note}"))
    print()
    for pair, share in selection.touching.items():
        if share > 0.5:
            warnings.warn(
                f"{_names(pair)} touch in {share:.0%} of all postures, which are ruled out. If "
                "their shapes overlap by design, disable the pair in an SRDF (collision.srdf)",
                RedundancyIKWarning,
                stacklevel=2,
            )


def _names(links: Links) -> str:
    *others, last = sorted(links)
    return f"{', '.join(others)} and {last}"
