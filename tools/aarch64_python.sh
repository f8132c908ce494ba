#!/bin/sh
# Unpacks Debian's Python for aarch64 into a folder, with the wheels that the kernel's checks need.
# It installs nothing on the system. Usage: aarch64_python.sh FOLDER PYTHON_WITH_PIP
set -eu
mkdir -p "$1/apt/lists/partial" "$1/apt/archives/partial"
root=$(realpath "$1")
: >"$root/apt/status"

apt() {
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1 \
        -o Dir::State="$root/apt" -o Dir::State::status="$root/apt/status" \
        -o Dir::Cache="$root/apt" -o APT::Sandbox::User="$(id -un)" "$@"
}
apt update
apt install --download-only --no-install-recommends python3 libpython3-dev libstdc++6 libgomp1
for package in "$root"/apt/archives/*.deb; do
    dpkg-deb --extract "$package" "$root"
done
rm -r "$root/apt"
[ -e "$root/lib" ] || ln -s usr/lib "$root/lib"

version=$(readlink "$root/usr/bin/python3")
site=$root/user/lib/$version/site-packages # a user site, so that .pth files are read
set -- "$2" -m pip install --disable-pip-version-check --quiet --upgrade --target "$site"
"$@" --only-binary :all: --python-version "${version#python}" --platform manylinux2014_aarch64 \
    --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 \
    daqp example-robot-data==6.0.0 lxml "pin>=4.1" pytest PyYAML scipy tqdm xacro
"$@" --no-deps urdf-parser-py # it has no wheel, and is pure Python
