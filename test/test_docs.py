"""The manual against the product."""

import re
from pathlib import Path

import pytest
import yaml
from interface import PAGES, ROOT, blocks
from robots import robot

from redundancy_ik import Controller
from tools.reference import reference


def test_the_parameter_reference_has_not_drifted():
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == reference()


def test_the_references_example_is_valid():
    given = yaml.safe_load(blocks(reference(), "yaml")[0])["/**"]["ros__parameters"]
    assert list(Controller.from_parameters(robot("arm7"), given).tasks) == given["tasks"]


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("README.md", []),
        ("docs/library.md", ["reached", "blocked - the higher task 'tool'", "obstacle 'table'"]),
        ("docs/loop.md", ["reached"]),
        ("docs/contact.md", ["it presses with 10 N"]),
        ("docs/paths.md", ["reached PathStatus(progress=1.0"]),
        ("docs/extending.md", []),
        ("docs/analysis.md", []),
        ("docs/planning.md", ["True"]),
        ("docs/scene.md", ["['points']"]),
        ("docs/tools.md", ["0.005"]),
    ],
)
def test_python_examples_run(page, expected, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    code = "\n".join(blocks(Path(page).read_text(encoding="utf-8"), "python"))
    exec(code, {})
    printed = capsys.readouterr().out
    assert printed.count("\n") >= code.count("print(") > 0
    assert "nan" not in printed
    assert all(words in printed for words in expected), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
