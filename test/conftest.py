import os
import tempfile

import pytest
from loop_rig import LoopRig


@pytest.fixture(params=["loop", "node"])
def rig(request):
    """Makes rigs. A test that uses it runs on the bare loop, and again on the real node."""
    kind = LoopRig
    if request.param == "node":
        from node_rig import NodeRig as kind

    def make(*arguments):
        made = kind(*arguments)
        request.addfinalizer(made.close)
        return made

    return make


def pytest_configure(config):
    """Meshes are cut up anew in each run, and not into the user's cache."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.TemporaryDirectory()
        config.add_cleanup(cache.cleanup)
        os.environ.setdefault("USER_CACHE_HOME", os.environ.get("XDG_CACHE_HOME", ""))  # Gazebo's
        os.environ["XDG_CACHE_HOME"] = cache.name
