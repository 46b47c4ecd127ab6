#!/bin/sh
# Usage: require.sh build|run|files|maybe-files|test|lint|package|clang|bench|demo|weights|guidance|qemu|wine|PLATFORM ...
# Installs what those jobs need on Debian and its relatives; elsewhere, says what is missing.
set -u
: "${CC:=cc}" "${PD:=pd}" "${PYTHON:=python3}"
missing=""

# need PACKAGE COMMAND...: the package is wanted unless the command succeeds.
need() {
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}
# shellcheck disable=SC2086 # CC and CPPFLAGS are word lists
has_header() {
    echo "#include <$1>" | $CC ${CPPFLAGS:-} -I"${PDINCLUDEDIR:-.}" -I"${FFTW_DIR:-.}/include" -E -
}
# On macOS and Windows, pd-lib-builder finds the header inside the application.
has_pd_header() { [ "$(uname)" != Linux ] || has_header m_pd.h || has_header pd/m_pd.h; }
has_module() { "$PYTHON" -c "import $1"; }
has_debian_file() { ! command -v dpkg || [ -e "$1" ]; }

for job in "$@"; do
    case $job in *-*-*) [ "${SNDFILE:-own}" != own ] || need cmake command -v cmake ;; esac
    case $job in
    build)
        need build-essential has_header stdio.h
        [ -n "${FFTW_SOURCE:-}" ] || need libfftw3-dev has_header fftw3.h
        need puredata-dev has_pd_header
        need pd-lib-builder test -e "$PDLIBBUILDER_DIR/Makefile.pdlibbuilder"
        ;;
    run)
        need puredata-core command -v "$PD"
        need puredata-doc has_debian_file /usr/share/puredata/doc/sound/voice.wav
        ;;
    files) need libsndfile1-dev has_header sndfile.h ;;
    maybe-files) # the objects build without it
        [ -n "${SNDFILE:-}" ] || ! command -v apt-get >/dev/null || sh "$0" files || :
        ;;
    test)
        need libcmocka-dev has_header cmocka.h
        need puredata-extra has_debian_file /usr/lib/puredata/extra/bonk~
        need sonic-pi-samples has_debian_file /usr/share/sonic-pi/samples/loop_amen.flac
        for module in numpy scipy soundfile pytest; do
            need "python3-$module" has_module "$module"
        done
        need python3-pytest-xdist has_module xdist
        need git command -v git
        ;;
    package)
        need zip command -v zip
        if [ "${SNDFILE:-own}" = own ] && command -v apt-get >/dev/null; then
            for tool in cmake bzip2; do need $tool command -v $tool; done
        fi
        ;;
    clang) need clang command -v clang ;;
    weights | guidance)
        for module in numpy scipy soundfile; do need "python3-$module" has_module "$module"; done
        need sonic-pi-samples test -e /usr/share/sonic-pi/samples
        need klettres-data test -e /usr/share/klettres
        if [ "$job" = guidance ]; then
            for language in cs nl; do
                need "fillets-ng-data-$language" test -e "/usr/share/games/fillets-ng/sound/airplane/$language"
            done
            continue
        fi
        need libfluidsynth3 "$PYTHON" -c 'import ctypes; ctypes.CDLL("libfluidsynth.so.3")'
        fonts=/usr/share/sounds/sf2 kits=/usr/share/hydrogen/data/drumkits
        need fluid-soundfont-gm test -e $fonts/FluidR3_GM.sf2
        need musescore-general-soundfont-lossless test -e $fonts/MuseScore_General_Full.sf2
        need timgm6mb-soundfont test -e $fonts/TimGM6mb.sf2
        need avldrums.lv2-soundfont test -e $fonts/Black_Pearl_4_LV2.sf2
        need hydrogen-data test -e $kits/GMRockKit
        need hydrogen-drumkits test -e $kits/ForzeeStereo
        ;;
    bench) need rubberband-cli command -v rubberband ;;
    demo)
        for module in numpy scipy soundfile matplotlib; do need "python3-$module" has_module "$module"; done
        [ -z "${SOUNDS:-}" ] || continue # the user has the recordings
        need sonic-pi-samples has_debian_file /usr/share/sonic-pi/samples/loop_breakbeat.flac
        need scratch has_debian_file /usr/share/scratch/Media/Sounds/Vocals/Oooo-badada.mp3
        need tuxpaint-stamps-default has_debian_file /usr/share/tuxpaint/stamps/animals/birds/lark.ogg
        ;;
    aarch64-linux-gnu)
        need gcc-aarch64-linux-gnu command -v "$job-gcc"
        need libc6-dev-arm64-cross has_debian_file "/usr/$job/include/stdio.h"
        ;;
    arm-linux-gnueabihf)
        need gcc-arm-linux-gnueabihf command -v "$job-gcc"
        need libc6-dev-armhf-cross has_debian_file "/usr/$job/include/stdio.h"
        ;;
    x86_64-w64-mingw32) need gcc-mingw-w64-x86-64-win32 command -v "$job-gcc" ;;
    qemu) need qemu-user command -v qemu-aarch64 ;;
    wine) need "wine wine64" command -v wine ;;
    lint)
        need clang-format command -v clang-format
        need clang-tidy command -v clang-tidy
        need flake8 has_module flake8
        need mypy has_module mypy
        ;;
    esac
done
[ -z "$missing" ] && exit 0

if ! command -v apt-get >/dev/null; then
    echo "pvtsm: please install your system's version of these Debian packages:$missing" >&2
    echo "pvtsm: docs/building.md says how to name copies kept in other places." >&2
    exit 1
fi
echo "pvtsm: installing$missing" >&2
[ "$(id -u)" = 0 ] && as_root="" || as_root=sudo
# shellcheck disable=SC2086 # one word a package
$as_root apt-get update -qq >&2 && $as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq -y --no-install-recommends $missing >&2 && exit 0
echo "pvtsm: that failed; as root, run: apt-get install$missing" >&2
exit 1
