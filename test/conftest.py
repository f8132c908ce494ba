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
