#!/bin/sh
# What `make stretch` runs: one sound file through [pvtsm~] in headless Pd.
# Reads STRETCH_IN, STRETCH_OUT, STRETCH, TRANSPOSE, MODE and PD from the environment.
#
# Pd works in a scratch folder, where links with plain names stand for the user's files: its
# messages cannot carry every name. OUT is replaced only by a finished file.
set -u
PD=${PD:-pd} in=${STRETCH_IN:-} out=${STRETCH_OUT:-} mode=${MODE:-auto}
stretch=${STRETCH:-} transpose=${TRANSPOSE:-0}
[ -n "$stretch" ] || { [ -n "${TRANSPOSE:-}" ] && stretch=1 || stretch=2; }
longest_array=268435455                   # samples; Pd counts an array's bytes in an int
most_rendered=${MOST_RENDERED:-268000000} # samples in all channels: 2 GB of arrays
largest_file=4290000000                   # bytes, in a format with 32-bit sizes
work="" draft="" pd_process=""

say() { printf 'pvtsm: %s\n' "$*"; }
fail() { say "$@" >&2 && exit 1; }
holds() { awk "BEGIN { exit !($1) }"; }
whole() { awk "BEGIN { printf \"%.0f\", $1 }"; }
absolute() { case $1 in /*) printf %s "$1" ;; *) printf %s "$PWD/$1" ;; esac; }
# Some shells leave the tilde in IN=~/name alone.
untilde() { case $1 in \~/*) printf %s "$HOME/${1#??}" ;; *) printf %s "$1" ;; esac; }

clean_up() {
    [ -z "$pd_process" ] || kill -9 "$pd_process" 2>/dev/null
    rm -rf ${work:+"$work"} ${draft:+"$draft"}
}
trap clean_up EXIT
trap 'exit 1' HUP INT TERM PIPE

is_number() {
    case $1 in *[!0-9.eE+-]*) return 1 ;; esac
    printf '%s\n' "$1" | grep -Eq '^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$'
}

check_settings() {
    is_number "$stretch" || fail "STRETCH=$stretch: takes a number, such as 1.5"
    is_number "$transpose" || fail "TRANSPOSE=$transpose: takes semitones, such as -3"
    case $mode in *[!A-Za-z0-9_-]*) fail "MODE=$mode: takes one name, such as identity" ;; esac
    stretch=${stretch#+} transpose=${transpose#+}
    program=$(command -v "$PD") || fail "PD=$PD: no such program"
    PD=$(absolute "$program")
}

check_input() {
    for doc in "${PD%/*}/../doc" "${PD%/*}/../lib/pd/doc" /usr/share/puredata/doc; do
        [ -z "$in" ] && [ -f "$doc/sound/voice.wav" ] && in=$doc/sound/voice.wav
    done
    [ -n "$in" ] || fail "Pd's example sound voice.wav is not installed; name a file with IN="
    in=$(untilde "$in")
    [ -e "$in" ] || fail "cannot read $in: no such file"
    [ ! -d "$in" ] || fail "cannot read $in: it is a folder"
    [ -f "$in" ] || fail "cannot read $in: it is not an ordinary file"
    [ -r "$in" ] || fail "cannot read $in: permission denied"
    [ -s "$in" ] || fail "cannot read $in: the file is empty"
}

check_output() {
    name=${in##*/}
    out=$(untilde "${out:-${name%.*}-stretched.wav}")
    case $out in */) fail "cannot write $out: it is a folder" ;; esac
    [ ! -d "$out" ] || fail "cannot write $out: it is a folder"
    # shellcheck disable=SC3013 # every sh in use has -ef
    [ ! "$out" -ef "$in" ] || fail "cannot write $out: it is the input, which is never overwritten"
    [ -f "$out" ] || [ ! -e "$out" ] || fail "cannot write $out: it is not an ordinary file"
    [ -w "$out" ] || [ ! -e "$out" ] || fail "cannot write $out: permission denied"
    case $(printf %s "${out##*/}" | tr '[:upper:]' '[:lower:]') in
    *.wav | *.wave) format=wav ;;
    *.aif | *.aiff | *.aifc) format=aif ;;
    *.caf) format=caf ;;
    *.snd | *.au) format=snd ;;
    *.*) fail "cannot write $out: Pd writes only .wav, .aiff, .caf and .snd files" ;;
    *) format=wav ;;
    esac
    target=$(absolute "$out")
    [ ! -L "$target" ] || target=$(readlink -f "$target") || fail "cannot write $out: broken link"
    [ -d "${target%/*}/" ] || fail "cannot write $out: no such folder"
    draft=$(mktemp -d "${target%/*}/.pvtsm-XXXXXX") || fail "cannot write in the folder of $out"
}

prepare() {
    work=$(mktemp -d) || fail "cannot make a scratch folder"
    case $in in *.txt) source=in.txt ;; *) source=in ;; esac # the one type Pd tells by name
    ln -s "$(absolute "$in")" "$work/$source" && ln -s "$draft" "$work/draft" &&
        ln -s "$PWD" "$work/objects" && mkfifo "$work/console" || exit 1
}

# run_pd RATE COMPLAINT, with the patch on standard input. Pd would go on for ever after an error.
run_pd() {
    cat >"$work/job.pd"
    (cd "$work" && exec "$PD" -nogui -noprefs -noaudio -nomidi -nrt -batch -stderr -r "$1" \
        -path objects job.pd) </dev/null >"$work/console" 2>&1 &
    pd_process=$!
    while IFS= read -r line; do
        case $line in
        header:*) header=${line#*: } ;;
        progress:*) [ ! -t 1 ] || printf '%3s%%\r' "${line#*: }" ;;
        *"truncated to"*) ;;
        *"reducing max"*) say "the result would clip, so it is turned down to fit" ;;
        error:*pvtsm~:*) fail "${line#*pvtsm~: }" ;;
        error:*) fail "$2 (Pd says: ${line#error: })" ;;
        esac
    done <"$work/console"
    wait "$pd_process"
    status=$? pd_process=""
    [ $status = 0 ] || fail "$2 (Pd ended with status $status; was memory short?)"
}

# Sets rate, channels and bytes, and frames to as many as the file has room for.
read_header() {
    header=""
    run_pd 44100 "cannot read $in: Pd takes uncompressed WAV, AIFF, CAF and NeXT/Sun files, \
with 16-bit, 24-bit or float samples" <<EOF
#N canvas 0 0 400 300 12;
#X obj 0 0 loadbang;
#X msg 0 0 read $source first \\; pd quit;
#X obj 0 0 soundfiler;
#X obj 0 0 list append;
#X obj 0 0 print header;
#X obj 0 0 array define first 1;
#X connect 0 0 1 0; #X connect 1 0 2 0; #X connect 2 1 3 1; #X connect 2 0 3 0; #X connect 3 0 4 0;
EOF
    # shellcheck disable=SC2086 # samples read, rate, header size, channels, bytes a sample
    set -- $header
    [ "${1:-0}" != 0 ] || fail "cannot read $in: there is no sound in it"
    rate=$(whole "$2") channels=$4 bytes=$5
    [ "$channels" -le 64 ] || fail "cannot read $in: it has $channels channels, and Pd reads 64"
    [ "$rate" -gt 0 ] || fail "cannot read $in: its header gives no sample rate"
    [ $source = in ] || set -- 0 0 0 1 1
    frames=$(whole "int(($(wc -c <"$in") - $3) / $4 / $5)")
    holds "$frames * 1.000001 < $longest_array" ||
        fail "cannot read $in: Pd's arrays hold at most $longest_array samples a channel"
}

# $1 for each channel, with # as its number.
each() { awk -v n="$channels" -v text="$1" 'BEGIN {
    for (c = 0; c < n; c++) { line = text; gsub(/#/, c, line); printf " %s", line } }'; }

# A subpatch that holds Pd back while the file is 4 MB behind. Faster than real time,
# [writesf~] would overrun its own buffer.
brake() {
    cat <<EOF
#N canvas 0 0 400 300 brake 0;
#X obj 0 0 r go; #X obj 0 0 metro 4096 1 samp; #X obj 0 0 f 0; #X obj 0 0 + 1;
#X obj 0 0 t b f f; #X msg 0 0 1e7; #X obj 0 0 until; #X obj 0 0 symbol $1; #X obj 0 0 file size;
#X obj 0 0 expr \\\$f1 > 0 && \\\$f1 + 4e6 > \\\$f2 * 4096 * 4 * $channels; #X obj 0 0 sel 1;
#X connect 0 0 1 0; #X connect 1 0 2 0; #X connect 2 0 3 0; #X connect 3 0 4 0; #X connect 4 2 2 1;
#X connect 4 1 9 1; #X connect 4 0 5 0; #X connect 5 0 6 0; #X connect 6 0 7 0; #X connect 7 0 8 0;
#X connect 8 0 9 0; #X connect 9 0 10 0; #X connect 10 0 6 1;
#X restore 0 0 pd brake;
EOF
}

# The object renders when the result fits in its memory; a longer one it plays into the file.
process() {
    file=draft/out.$format
    samples="$frames * $stretch * $channels"
    if holds "$samples > $most_rendered"; then
        bytes=4 # nothing could be turned down afterwards, so nothing must clip
        sink="writesf~ $channels 16777216"
        extra="$(each "@X connect 2 # 3 #;" | tr @ '#') $(brake $file)"
        begin="player play \\; sink open -bytes 4 $file \\; sink start \\; go bang \\; pd dsp 1"
        finish="sink stop \\; sink open spare.wav" # opening waits for the last file to close
    else
        sink=soundfiler extra=""
        begin="player render $(each out#)"
        finish="sink write -bytes $bytes -rate $rate $file $(each out#)"
    fi
    if [ $format != caf ] && holds "$samples * $bytes > $largest_file"; then
        fail "cannot write $out: the result would pass 4 GB; give OUT a name that ends in .caf"
    fi
    holds "$samples * $bytes < 1024 * $(df -Pk "$draft" | awk 'NR == 2 { print $(NF - 2) }')" ||
        fail "cannot write $out: there is too little room on the disk"
    # A header written by a stream promises gigabytes, and -maxsize keeps Pd from believing it.
    run_pd "$rate" "could not stretch $in" <<EOF
#N canvas 0 0 400 300 12;
#X obj 0 0 loadbang;
#X msg 0 0 \\; player stretch $stretch \\; player transpose $transpose \\; player mode $mode
\\; reader read -maxsize $(whole "$frames * 1.0000002") $source $(each in#) \\; $begin;
#X obj 0 0 pvtsm~ $(each in#);
#X obj 0 0 $sink;
#X obj 0 0 route rendered done progress;
#X msg 0 0 \\; $finish \\; pd quit;
#X obj 0 0 expr int(\\\$f1 * 100 + 0.5);
#X obj 0 0 print progress;
#X obj 0 0 r player; #X obj 0 0 r sink; #X obj 0 0 r reader; #X obj 0 0 soundfiler;
$(each "@X obj 0 0 array define in#; @X obj 0 0 array define out#;" | tr @ '#')
#X connect 0 0 1 0; #X connect 2 $channels 4 0; #X connect 4 0 5 0; #X connect 4 1 5 0;
#X connect 4 2 6 0; #X connect 6 0 7 0; #X connect 8 0 2 0; #X connect 9 0 3 0;
#X connect 10 0 11 0; $extra
EOF
}

check_settings
check_input
check_output
prepare
read_header
process
[ -s "$draft/out.$format" ] || fail "Pd ended without writing anything"
mv -f "$draft/out.$format" "$target" || fail "cannot write $out"
say "wrote $out ($in, stretch $stretch, transpose $transpose, mode $mode)"
