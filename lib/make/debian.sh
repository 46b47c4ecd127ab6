#!/bin/sh
# Usage: debian.sh FOLDER ARCHITECTURE PACKAGE...   unpacks those packages there, and all they need
#        debian.sh FOLDER source PACKAGE            unpacks its authors' source there
#        debian.sh FOLDER tarballs PACKAGE...       leaves that there packed, with Debian's changes
# It keeps package lists of its own, so the system stays as it is.
set -eu
folder=$1 architecture=$2
shift 2
rm -rf "$folder.part"
mkdir -p "$folder.part/apt"
cd "$folder.part/apt"
mkdir -p lists/partial archives/partial sources
: >status
cat >apt.conf <<CONF
Dir::Cache "$PWD";
Dir::State::lists "$PWD/lists";
Dir::State::status "$PWD/status";
APT::Sandbox::User "$(id -un)";
CONF

if [ "$architecture" = source ] || [ "$architecture" = tarballs ]; then
    for list in /etc/apt/sources.list /etc/apt/sources.list.d/*; do
        [ ! -f "$list" ] ||
            sed 's/^deb /deb-src /; s/^Types:.*/Types: deb-src/' "$list" >"sources/${list##*/}"
    done
    echo "Dir::Etc { SourceList \"/dev/null\"; SourceParts \"$PWD/sources\"; };" >>apt.conf
    set -- source --print-uris "$@"
else
    echo "APT { Architecture \"$architecture\"; Architectures \"$architecture\"; };" >>apt.conf
    set -- install --download-only --no-install-recommends "$@"
fi
# A list that cannot be had matters only if it holds the package, and the next command says that.
apt-get -qq -c apt.conf update 2>/dev/null || :
apt-get -qq -c apt.conf "$@" >files
# Not every mirror has the authors' signatures. Each file is checked against Debian's list all the same.
grep "^'" files | tr -d "'" | while read -r address name _ checksum; do
    [ "${name%.asc}" != "$name" ] ||
        /usr/lib/apt/apt-helper -qq -c apt.conf download-file "$address" "$name" "$checksum"
done

if [ "$architecture" = source ]; then
    tar -xf ./*.orig.tar.?z* --strip-components=1 -C ..
elif [ "$architecture" = tarballs ]; then
    mv ./*.tar.* ./*.dsc ..
else
    for package in archives/*.deb; do dpkg-deb -x "$package" ..; done
fi
cd ../..
rm -r "${folder##*/}.part/apt"
mv "${folder##*/}.part" "${folder##*/}"
