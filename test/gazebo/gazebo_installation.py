"""Finds Gazebo Classic, or sets it up once, and runs its programs away from the network."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

SUITE = "bullseye"  # the last Debian release that has Gazebo
PACKAGES = ["gazebo", "libgazebo-dev", "g++", "pkg-config"]

# With 127.0.0.1 as the only address, getaddrinfo does not resolve localhost.
LOOPBACK = "ip link set lo up; ip address add 127.0.0.2/8 dev lo"
# The mounts are made in a mount namespace, so they end with the process.
ENTER_ROOT = """
root=$1; shift
mount --rbind /dev "$root/dev"; mount --rbind /proc "$root/proc"; mount --bind . "$root/mnt"
exec chroot "$root" env --chdir=/mnt "$@"
"""


def find_or_install():
    """Return the folder of a Debian system that has Gazebo, or None if Gazebo is on the PATH."""
    if shutil.which("gzserver"):
        return None
    if os.geteuid() != 0:
        pytest.fail(
            "gzserver is not on the PATH. Install Gazebo 11, or run as root to have it set up.",
            pytrace=False,
        )
    cache = Path(os.environ.get("USER_CACHE_HOME") or Path.home() / ".cache") / "redundancy_ik"
    cache.mkdir(parents=True, exist_ok=True)
    root = cache / f"gazebo-{SUITE}"
    with open(cache / "gazebo.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not root.exists():
            _install(root)
    return root


def isolated(root, command):
    """The command, run in Gazebo's system with the working folder and no network but loopback."""
    unshare = ["unshare", "--net", "--mount"] + (["--map-root-user"] if os.geteuid() != 0 else [])
    command = ["env", "GAZEBO_MODEL_DATABASE_URI=", "GAZEBO_IP=127.0.0.1", *command]
    if root is None:
        return [*unshare, "sh", "-ec", f'{LOOPBACK}; exec "$@"', "sh", *command]
    return [*unshare, "sh", "-ec", LOOPBACK + ENTER_ROOT, "sh", str(root), *command]


def _install(root):
    partial = root.with_suffix(".partial")
    log = root.with_suffix(".log")
    print(
        f"\nSetting up Gazebo in {root}: about 3 GB and a few minutes, once. Progress is in {log}",
        flush=True,
    )
    shutil.rmtree(partial, ignore_errors=True)
    with open(log, "w") as output:

        def run(*command):
            environment = {**os.environ, "DEBIAN_FRONTEND": "noninteractive", "LC_ALL": "C"}
            if subprocess.run(
                command, stdout=output, stderr=output, env=environment, cwd=root.parent
            ).returncode:
                pytest.fail(f"Setting up Gazebo failed: see {log}", pytrace=False)

        if not (shutil.which("debootstrap") and shutil.which("ip") and _debian_mirrors()):
            run("apt-get", "update")
            run("apt-get", "install", "--yes", "debootstrap", "iproute2")
        mirrors = _debian_mirrors()
        if not mirrors:
            pytest.fail(
                "apt has no Debian mirror to set Gazebo up from. Put gzserver on the PATH.",
                pytrace=False,
            )
        run("unshare", "--mount", "debootstrap", "--variant=minbase", SUITE, partial, mirrors[0])
        (partial / "etc/hosts").write_text("127.0.0.1 localhost\n")
        apt = ["unshare", "--mount", "sh", "-ec", ENTER_ROOT, "sh", partial, "apt-get"]
        run(*apt, "update")
        run(*apt, "install", "--yes", "--no-install-recommends", *PACKAGES)
        run(*apt, "clean")
    partial.rename(root)


def _debian_mirrors():
    command = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
