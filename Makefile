# make          the objects, in this folder      make test     every test
# make stretch  stretch a sound file             make bench    speed and memory figures
# make install  a pvtsm folder in PDLIBDIR       make package  archives for deken
# make demo     a page of sounds to hear
# docs/building.md has the other targets and the variables.

lib.name = pvtsm

PDLIBBUILDER_DIR ?= /usr/share/pd-lib-builder
PD ?= $(firstword $(wildcard /Applications/Pd*.app/Contents/Resources/bin/pd) pd)
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
BUILD ?= build
export PDLIBBUILDER_DIR PD PYTHON BUILD
# These hold file names, in which make must not expand a dollar sign; see stretch.mk.
unexport IN OUT

# One word for the shell, whatever it holds.
quoted = '$(subst ','\'',$1)'

# pd-lib-builder assigns both of these, and only `override` stops it. Its CFLAGS have -ffast-math,
# which dsp/non_finite.h refuses, and its LDFLAGS ask for macOS 10.6.
CFLAGS ?= -O3 -g
override CFLAGS := $(CFLAGS)
override LDFLAGS := $(LDFLAGS)
warnings = -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
    -Wfloat-conversion -Wformat=2 -Wundef
library.flags = $(if $(FFTW_DIR),-I"$(FFTW_DIR)/include") $(sndfile.flags)
cflags = -std=c11 -Ilib $(library.flags) -fPIC -fvisibility=hidden -fno-math-errno \
    -fno-trapping-math -ffp-contract=fast -fopenmp-simd -MMD -MP $(warnings) $(system.cflags)
# -MMD already tracks headers, and pd-lib-builder's own scan cannot run beside it.
override disable-dependency-tracking = yes
archive = $(BUILD)/libpvtsm.a
ldlibs = $(archive) $(FFTW_LIBS) $(SNDFILE_LIBS) -lm $(system.libs)

# An object is NAME~.c, the glue in lib/pd/NAME/, and the glue that all of them share.
class.sources = $(wildcard *~.c)
common.sources = $(wildcard lib/pd/*.c)
$(foreach name,$(class.sources:~.c=),$(eval $(name)~.class.sources = $(wildcard lib/pd/$(name)/*.c)))
datafiles = LICENSE.txt NOTICES.txt $(wildcard README.md help/*.*)

include lib/make/packages.mk
include lib/make/platforms.mk
include lib/make/sndfile.mk
include $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder
include $(addprefix lib/make/,archive.mk stretch.mk demo.mk release.mk checks.mk variants.mk foreign.mk \
    weights.mk)
