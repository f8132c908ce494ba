"""`demo`, as a user runs it."""

import html
import re
import signal

import numpy as np
import pytest
from command_line import COMMAND, Result, alive, browser_page, children, pixels, until

from redundancy_ik.ros.processes import Sandbox


def start(sandbox, report):
    process = sandbox.run([*COMMAND, "demo", "-o", str(report)])
    until(lambda: "1. Reach" in process.log() or process.poll() is not None, "the first step")
    nodes = children(process.pid)
    assert len(nodes) == 2, process.log()
    return process, nodes


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    report = tmp_path_factory.mktemp("demo") / "new folder" / "demo.html"
    with Sandbox() as sandbox:
        process, nodes = start(sandbox, report)
        assert process.wait(300) == 0, process.log()
        assert not alive(nodes)
        return Result(0, process.log().partition("\n\n")[2], ""), report


def test_priorities_hold_until_the_solver_is_swapped(demo):
    result, report = demo
    rows = [result.row(f"{number}. ") for number in range(1, 8)]
    _, solvers, _, tool, elbow, states = zip(*rows, strict=True)
    assert solvers == ("task_priority",) * 4 + ("dls", "task_priority", "task_priority")
    assert [float(error) <= 1.0 for error in tool] == [True] * 4 + [False, True, True]
    assert float(elbow[1]) <= 1.0
    assert all(float(error) > 100.0 for error in elbow[2:])
    assert states[1:3] == ("reached", "blocked")
    cells = re.findall(r"<td[^>]*>(.*?)</td>", report.read_text())
    assert list(map(html.unescape, cells)) == [cell for row in rows for cell in row]


def test_the_tool_keeps_up_with_the_stream(demo):
    line = re.search(r"Of \d+ poses .* half found the tool within (\S+) mm.*", demo[1].read_text())
    assert 0.0 < float(line[1]) < 8.0  # as separate goals, at a gain of 5, they would be 25 mm off


def test_the_report_animates_and_needs_no_other_file(demo):
    with browser_page(1000, 620) as page:
        page.goto(demo[1].as_uri())
        assert page.evaluate("gl !== null && document.images[0].naturalWidth > 0")
        first = pixels(page.locator("#stage").screenshot())
        page.click("#play")
        page.wait_for_selector("#title:not(:has-text('1. Reach'))")
        page.click("#play")
        later = pixels(page.locator("#stage").screenshot())
        dark = [picture[100:].max(axis=2) < 0.35 for picture in (first, later)]  # the joints
        assert dark[0].sum() > 2000
        assert np.logical_xor(*dark).sum() > 1000
        assert [url for url in page.requested if not url.startswith("data:")] == [demo[1].as_uri()]
        assert page.faults == []


def test_ctrl_c_leaves_nothing_behind(tmp_path):
    with Sandbox() as sandbox:
        process, nodes = start(sandbox, tmp_path / "demo.html")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert process.log().endswith("\nredundancy_ik demo: interrupted\n")
        assert "Traceback" not in process.log()
    assert not alive(nodes)
    assert not list(tmp_path.iterdir())
