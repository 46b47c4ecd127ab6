#!/bin/sh
# Usage: fftw.sh FOLDER
# Makes an FFTW_DIR there for the compiler $CC: single precision, static, with the processor's vector
# code. It is built from $FFTW_SOURCE, or else it is Debian's: as Debian built it for Linux on ARM,
# and from its source for other systems.
set -eu
here=$(dirname "$0")
mkdir -p "$1/include" "$1/lib"
folder=$(cd "$1" && pwd)
work=$folder/work
rm -rf "$work"
machine=$($CC -dumpmachine)
echo "pvtsm: getting FFTW for $machine"

case ${FFTW_SOURCE:+source}$machine in
aarch64-linux-gnu) debian=arm64 ;;
arm-linux-gnueabihf) debian=armhf ;;
*) debian="" ;;
esac
if [ -n "$debian" ]; then
    sh "$here/debian.sh" "$work" $debian libfftw3-dev
    cp "$work/usr/include/fftw3.h" "$folder/include"
    cp "$work/usr/lib/$machine/libfftw3f.a" "$folder/lib"
    rm -r "$work"
    exit
fi

if [ -n "${FFTW_SOURCE:-}" ]; then
    cp -Rp "$FFTW_SOURCE" "$work"
else
    sh "$here/debian.sh" "$work" source fftw3
fi
# FFTW picks among these when it runs. Its AVX code needs a stack that GCC cannot align on Windows,
# as platforms.mk says, and Windows has no allocator of the kinds that it knows.
flags="-O2 -fPIC -fvisibility=hidden -w"
case $machine in
x86_64*mingw*)
    options="--enable-sse2 --enable-avx --with-our-malloc"
    flags="$flags -Wa,-muse-unaligned-vector-move"
    ;;
x86_64* | i?86*) options="--enable-sse2 --enable-avx" ;;
aarch64* | arm64*) options=--enable-neon machine=aarch64-${machine#*-} ;;
*) options="" ;;
esac
cd "$work"
# shellcheck disable=SC2086 # one word an option
{
    ./configure --host="$machine" --enable-float --disable-fortran --disable-doc \
        --disable-dependency-tracking $options CC="$CC" CPP="$CC -E" CFLAGS="$flags" &&
        MAKEFLAGS="" make -j"$(getconf _NPROCESSORS_ONLN)"
} >log 2>&1 || {
    tail -n 20 log >&2
    exit 1
}
cp api/fftw3.h "$folder/include"
cp .libs/libfftw3f.a "$folder/lib"
cd "$folder"
rm -r "$work"
