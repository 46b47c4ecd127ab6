#!/bin/sh
# Starts Pd ($REAL_PD) for the sanitized objects. make copies this beside them, as `pd`.
here=$(dirname "$0")
export ASAN_OPTIONS="allocator_may_return_null=1:detect_leaks=0:${ASAN_OPTIONS:-}"
export UBSAN_OPTIONS=print_stacktrace=1
LD_PRELOAD=$(${CC:-cc} -print-file-name=libasan.so) exec "${REAL_PD:-pd}" -lib "$here/probe" "$@"
