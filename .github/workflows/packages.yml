# Builds, tests and packages every platform. The archives are the run's artifacts.
name: packages

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

env:
  PD_RELEASE: https://msp.ucsd.edu/Software/pd-0.55-2

jobs:
  # Debian 12 sets the oldest C library that the Linux packages ask for.
  debian:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 300
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-amd64, platform: "", test: bash .ci/run }
          - { name: linux-arm64, platform: aarch64-linux-gnu, test: make test-arm }
          - { name: linux-armv7, platform: arm-linux-gnueabihf, test: make test-arm32 }
          - { name: windows-amd64, platform: x86_64-w64-mingw32, test: make test-windows PDDIR=/opt/pd }
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates curl git make unzip xz-utils
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - name: Get Pd for Windows
        if: matrix.name == 'windows-amd64'
        run: curl -fsSL -o /tmp/pd.zip "$PD_RELEASE.msw.zip" && unzip -q /tmp/pd.zip -d /opt && mv /opt/pd-* /opt/pd
      - run: make -j"$(nproc)" package PLATFORM=${{ matrix.platform }}
      - run: ${{ matrix.test }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: build/package/*.dek*

  macos:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: macos-arm64, runner: macos-15 }
          - { name: macos-amd64, runner: macos-15-intel }
    steps:
      - uses: actions/checkout@v4
      # The versions of Python and its modules are Debian 12's, which the tests are written for.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Get the tools, Pd, FFTW's source and the tests' recordings
        working-directory: ${{ runner.temp }}
        run: |
          brew install cmocka libsndfile
          python -m pip install numpy==1.24.2 scipy==1.10.1 soundfile==0.12.1 pytest==7.2.1 pytest-xdist==3.1.0
          git clone --depth 1 --branch v0.7.0 https://github.com/pure-data/pd-lib-builder
          curl -fsSL https://www.fftw.org/fftw-3.3.10.tar.gz | tar -xz
          mkdir codecs && for tarball in \
              https://downloads.xiph.org/releases/{ogg/libogg-1.3.5.tar.xz,vorbis/libvorbis-1.3.7.tar.gz} \
              https://downloads.xiph.org/releases/{flac/flac-1.4.2.tar.xz,opus/opus-1.3.1.tar.gz} \
              https://www.mpg123.de/download/mpg123-1.31.2.tar.bz2 \
              https://downloads.sourceforge.net/lame/lame-3.100.tar.gz \
              https://github.com/libsndfile/libsndfile/releases/download/1.2.0/libsndfile-1.2.0.tar.xz; do
            curl -fsSLO --output-dir codecs "$tarball"
          done
          curl -fsSL -o pd.zip "$PD_RELEASE.macos.zip" && unzip -q pd.zip
          if [ -e Pd-*.dmg ]; then hdiutil attach -mountpoint disk Pd-*.dmg && cp -R disk/Pd-*.app .; fi
          git clone --depth 1 --filter=blob:none --sparse --branch v3.2.2 https://github.com/sonic-pi-net/sonic-pi
          git -C sonic-pi sparse-checkout set etc/samples
          pd=$(echo "$PWD"/Pd-*.app/Contents/Resources)
          cat >>"$GITHUB_ENV" <<END
          PD=$pd/bin/pd
          PDDIR=$pd
          PDLIBBUILDER_DIR=$PWD/pd-lib-builder
          FFTW_SOURCE=$PWD/fftw-3.3.10
          SNDFILE_SOURCES=$PWD/codecs
          PYTHON=python
          SOUNDS=$pd/doc:$pd/extra:$PWD/sonic-pi/etc/samples
          CPATH=$(brew --prefix cmocka)/include:$(brew --prefix libsndfile)/include
          LIBRARY_PATH=$(brew --prefix cmocka)/lib
          END
      - run: make -j3 package
      - name: Check the signatures that Apple's processors ask for
        if: matrix.name == 'macos-arm64'
        run: unzip -q build/package/*Darwin*.dek -d "$RUNNER_TEMP" && codesign --verify "$RUNNER_TEMP"/pvtsm/*~.*darwin*
      - run: make -j3 test-unit test-objects
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: build/package/*.dek*
