#!/bin/sh
# Usage: imports.sh LIBRARY DLL HEADERS
# Writes the import library of Pd's DLL for Windows, from the names that Pd's headers declare.
set -eu
library=$1 dll=$2 headers=$3
{
    echo EXPORTS
    sed -n 's/^EXTERN [^(;[]*[ *]\([a-z_0-9]*\) *[(;[].*/\1/p' "$headers/m_pd.h" "$headers/m_imp.h" | sort -u
} >"$library.def"
"${DLLTOOL:-dlltool}" --input-def "$library.def" --dllname "$dll" --output-lib "$library"
