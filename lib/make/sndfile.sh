#!/bin/sh
# Usage: sndfile.sh FOLDER
# Builds libsndfile and its codecs there for the compiler $CC, as static libraries, and gathers their
# notices. The sources are the authors' tarballs in $SNDFILE_SOURCES, or else Debian's copies of them.
# They are kept in FOLDER/sources, since a package has to offer them.
set -eu
here=$(dirname "$0")
rm -rf "$1"
mkdir -p "$1/notices"
folder=$(cd "$1" && pwd)
machine=$($CC -dumpmachine)
echo "pvtsm: building libsndfile and its codecs for $machine, which takes a few minutes"
if [ -n "${SNDFILE_SOURCES:-}" ]; then
    cp -R "$SNDFILE_SOURCES" "$folder/sources"
else
    sh "$here/debian.sh" "$folder/sources" tarballs libogg libvorbis flac opus mpg123 lame libsndfile
    rm "$folder"/sources/*.dsc "$folder"/sources/*.debian.tar.*
fi

# By way of a link, since the libraries' own builds cannot take a path with spaces.
prefix=$(mktemp -d /tmp/pvtsm-XXXXXX)/sndfile
trap 'rm -r "${prefix%/*}"' EXIT
ln -s "$folder" "$prefix"
mkdir "${prefix%/*}/work"
export CFLAGS="-O2 -fPIC -fvisibility=hidden -w" CPPFLAGS="-I$prefix/include -DFLAC__NO_DLL" LDFLAGS="-L$prefix/lib"
export CXX=c++ # some of them ask for one and none uses it, so it need be no cross compiler
export PKG_CONFIG_LIBDIR="$prefix/lib/pkgconfig" MAKEFLAGS="-j$(getconf _NPROCESSORS_ONLN)"
case $machine in
# As platforms.mk says of the stack; and MinGW has no checked functions, which Opus would ask for.
*mingw*) system=Windows CFLAGS="$CFLAGS -Wa,-muse-unaligned-vector-move -D_FORTIFY_SOURCE=0" ;;
*darwin*) system=Darwin ;;
*) system=Linux ;;
esac

with_configure() {
    ./configure --host="$machine" --prefix="$prefix" --libdir="$prefix/lib" --disable-shared \
        --disable-dependency-tracking CC="$CC" "$@" && make && make install
}

with_cmake() {
    cmake -B made -DCMAKE_SYSTEM_NAME=$system -DCMAKE_SYSTEM_PROCESSOR="${machine%%-*}" \
        -DCMAKE_C_FLAGS="$CFLAGS $CPPFLAGS -DNDEBUG" -DCMAKE_INSTALL_PREFIX="$prefix" \
        -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_FIND_ROOT_PATH="$prefix" -DCMAKE_PREFIX_PATH="$prefix" \
        -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY \
        -DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY -DCMAKE_CXX_COMPILER_WORKS=1 \
        -DCMAKE_POLICY_VERSION_MINIMUM=3.5 -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF \
        -DBUILD_PROGRAMS=OFF -DBUILD_EXAMPLES=OFF "$@" && make -C made install
}

# build NAME NOTICE COMMAND...
build() {
    name=$1 notice=$2
    shift 2
    mkdir "${prefix%/*}/work/$name" && cd "${prefix%/*}/work/$name"
    tar -xf "$folder/sources/$name"[-_]*.tar.* --strip-components=1
    cp "$notice" "$folder/notices/$name.txt"
    "$@" >log 2>&1 || { tail -n 20 log >&2 && exit 1; }
}

build libogg COPYING with_cmake -DINSTALL_DOCS=OFF
build libvorbis COPYING with_cmake
build flac COPYING.Xiph with_cmake -DBUILD_CXXLIBS=OFF -DBUILD_DOCS=OFF -DINSTALL_MANPAGES=OFF \
    -DWITH_OGG=OFF -DWITH_FORTIFY_SOURCE=OFF -DWITH_STACK_PROTECTOR=OFF
build opus COPYING with_configure --disable-doc --disable-extra-programs --disable-stack-protector \
    --disable-rtcd --disable-intrinsics --disable-asm
build mpg123 COPYING with_configure --with-audio=dummy --with-cpu=generic_fpu --disable-messages
build lame COPYING with_configure --disable-frontend --disable-decoder
build libsndfile COPYING with_cmake -DENABLE_CPACK=OFF -DINSTALL_MANPAGES=OFF
grep -q 'define HAVE_EXTERNAL_XIPH_LIBS 1' made/src/config.h && grep -q 'define HAVE_MPEG 1' made/src/config.h || {
    echo "pvtsm: libsndfile did not find its codecs" >&2
    exit 1
}
touch "$folder/built"
