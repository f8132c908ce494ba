"""A viser server that only this machine's own page can reach."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from typing import Any

import viser
from websockets.asyncio import server as websocket_server

# Any port, as a tunnel may change it.
_LOCAL_PAGE = re.compile(r"http://(127\.0\.0\.1|localhost)(:\d+)?")


class _Server(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """viser would open a public tunnel."""


@contextmanager
def serving(port: int, label: str) -> Iterator[viser.ViserServer]:
    """A browser lets any site open a websocket to loopback, and this one moves a robot. viser has
    no setting for the origins that it accepts, so they are handed to the call that it makes."""
    logging.getLogger("websockets.server").setLevel(logging.CRITICAL)
    library: Any = websocket_server
    serve = library.serve
    library.serve = partial(serve, origins=[_LOCAL_PAGE])
    try:
        with redirect_stdout(io.StringIO()):  # its banner
            server = _Server("127.0.0.1", port, label, verbose=False)
    finally:
        library.serve = serve
    try:
        server.gui.configure_theme(
            control_width="large",
            show_logo=False,
            show_share_button=False,
        )
        yield server
    finally:
        with redirect_stdout(io.StringIO()):
            server.stop()
