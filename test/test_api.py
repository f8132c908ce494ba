"""The API reference, and the docstrings that it is made from."""

import pytest
from interface import ROOT

from tools.api import reference
from tools.docstrings import MODULES, Item, exported, members, omissions


def test_the_api_reference_has_not_drifted():
    written = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert written == reference(), "run: python -m tools.api > docs/api.md"


@pytest.mark.parametrize("module", MODULES)
def test_public_functions_say_their_arguments_and_results(module):
    items = [one for item in exported(module) for one in (item, *members(item))]
    assert len(items) > 5
    missing = {f"{item.origin}: {'; '.join(omissions(item))}" for item in items if omissions(item)}
    if missing:
        pytest.fail("\n".join(["incomplete docstrings:", *sorted(missing)]), pytrace=False)


def test_omissions_are_noticed():
    def function(q, dt, *more, scale=1.0) -> float:
        """Names dt and scale in passing.

        Args:
            q, *more: in rad, over
                two lines: so.
            gone: no longer an argument.
        """

    assert omissions(Item("function", function)) == [
        "Args lacks dt, scale",
        "Args has gone, which it does not take",
        "no Returns",
    ]
    assert omissions(Item("bare", lambda: None)) == ["no docstring"]


def test_internal_members_are_left_out():
    text = reference()
    assert "#### `GoalClient.move`" in text
    assert "#### `Mesh.from_file`" in text
    assert "GoalClient.connection" not in text
    assert "Sphere.pieces" not in text  # it overrides an internal one
