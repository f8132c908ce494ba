"""Runs the redundancy_ik command, in this process or as a child, and opens its pages."""

import io
import os
import shutil
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from redundancy_ik.cli.main import main

COMMAND = [sys.executable, "-m", "redundancy_ik"]

_CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--enable-unsafe-swiftshader",  # WebGL in software
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


class Result(NamedTuple):
    code: int
    out: str
    err: str

    def row(self, first):
        """The cells of the output's table row that starts so."""
        line = next(line for line in self.out.splitlines() if line.startswith(first))
        return [cell.strip() for cell in line.split("  ") if cell]


def cli(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return Result(code, out.getvalue(), err.getvalue())


def until(condition, what, timeout=90.0):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def children(pid):
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(path.read_text().rpartition(")")[2].split()[1]) == pid:
                found.append(int(path.parent.name))
        except OSError:  # it has just ended
            continue
    return found


def alive(pids):
    return [pid for pid in pids if Path(f"/proc/{pid}").exists()]


@contextmanager
def browser_page(width, height):
    """A page in headless Chromium. `page.requested` and `page.faults` list what it asked for, and
    its script errors."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("no chromium on the PATH")
    driver = pytest.importorskip("playwright.sync_api", reason="no playwright to drive Chromium")

    is_root = os.geteuid() == 0
    with driver.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=_CHROMIUM_FLAGS, chromium_sandbox=not is_root
        )
        page = browser.new_page(
            viewport={"width": width, "height": height}, reduced_motion="reduce"
        )
        page.set_default_timeout(90_000)
        page.requested, page.faults = [], []
        page.context.on("request", lambda request: page.requested.append(request.url))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        try:
            yield page
        finally:
            browser.close()


def pixels(png):
    """Rows, columns, and red, green and blue from 0 to 1."""
    from matplotlib.image import imread

    return imread(io.BytesIO(png))[..., :3]
