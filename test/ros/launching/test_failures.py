"""The cause of a failed launch is found in its processes' output."""

from redundancy_ik.ros.launching.failures import ErrorLog


def heard(*pieces):
    log = ErrorLog()
    for piece in pieces:
        log.hear("gazebo", piece)
    return log


def test_a_rejection_is_seen_through_colours_and_in_pieces():
    log = heard(b"\x1b[1;31m[Err] [UserComm")
    log.hear("bridge", b"[INFO] ready\n")
    log.hear("gazebo", b"ands.cc:928] \x1b[0m\x1b[1;31mlink3 has")
    assert not log.model_rejected
    log.hear("gazebo", b" invalid inertia.\x1b[0m\n")
    assert log.model_rejected
    assert str(log.failure("rejected")).splitlines() == [
        "rejected",
        "  [Err] [UserCommands.cc:928] link3 has invalid inertia.",
    ]


def test_other_errors_and_warnings_are_no_rejection():
    log = heard(
        b"[Err] [SystemLoader.cc:92] Failed to load system plugin [vendor]\n",
        b"[Wrn] [UserCommands.cc:10] a warning\n\xff\n",
    )
    assert not log.model_rejected
    assert "[vendor]" in str(log.failure("failed"))
    assert "a warning" not in str(log.failure("failed"))


def test_only_the_latest_errors_are_shown_and_each_once():
    lines = [f"[ERROR] [node]: number {number}\n".encode() for number in [*range(50), *[49] * 20]]
    shown = str(heard(*lines).failure("failed")).splitlines()[1:]
    assert [line.split()[-1] for line in shown] == [str(number) for number in range(40, 50)]
