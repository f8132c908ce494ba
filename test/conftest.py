import os
import tempfile
from collections import defaultdict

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


def pytest_collection_modifyitems(config, items):
    """A node takes seconds to start. So of a test's many cases, it gets the first and the last,
    unless ALL_CASES_ON_THE_NODE is set. The bare loop gets them all."""
    cases = defaultdict(list)
    for item in items:
        if getattr(item, "callspec", None) and item.callspec.params.get("rig") == "node":
            cases[item.path, item.originalname].append(item)
    if not os.environ.get("ALL_CASES_ON_THE_NODE"):
        spared = {item for some in cases.values() for item in some[1:-1]}
        items[:] = [item for item in items if item not in spared]
        config.hook.pytest_deselected(items=list(spared))


def pytest_configure(config):
    """Meshes are cut up anew in each run, and not into the user's cache."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.TemporaryDirectory()
        config.add_cleanup(cache.cleanup)
        os.environ.setdefault("USER_CACHE_HOME", os.environ.get("XDG_CACHE_HOME", ""))  # Gazebo's
        os.environ["XDG_CACHE_HOME"] = cache.name
