#!/bin/sh
# Usage: arm_libraries.sh FOLDER
# Unpacks Debian's 64-bit ARM builds of FFTW and cmocka there, by way of package lists of its own.
set -eu
root=$1
mkdir -p "$root/apt/lists/partial"
cd "$root/apt"
: >status
set -- -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o Dir::Cache="$PWD" \
    -o Dir::State::lists="$PWD/lists" -o Dir::State::status="$PWD/status"
apt-get "$@" update
apt-get "$@" download libfftw3-dev libcmocka-dev libcmocka0
for package in *.deb; do
    dpkg-deb -x "$package" "$root"
done
rm -r "$root/apt"
