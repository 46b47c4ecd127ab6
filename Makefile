# make          the objects, in this folder      make test     every test
# make stretch  stretch a sound file             make bench    speed and memory figures
# make install  a pvtsm folder in PDLIBDIR       make package  archives for deken
# docs/building.md has the other targets and the variables.

lib.name = pvtsm

PDLIBBUILDER_DIR ?= /usr/share/pd-lib-builder
PD ?= pd
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
BUILD ?= build
export PDLIBBUILDER_DIR PD PYTHON BUILD
# These hold file names, in which make must not expand a dollar sign; see stretch.mk.
unexport IN OUT

# One word for the shell, whatever it holds.
quoted = '$(subst ','\'',$1)'

# Setting CFLAGS keeps out pd-lib-builder's -ffast-math, which would remove our NaN checks.
CFLAGS ?= -O3 -g
warnings = -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
    -Wfloat-conversion -Wformat=2 -Wundef
fftw.flags = $(if $(FFTW_DIR),-I"$(FFTW_DIR)/include")
cflags = -std=c11 -Ilib $(fftw.flags) -fPIC -fvisibility=hidden -fno-math-errno \
    -fno-trapping-math -ffp-contract=fast -fopenmp-simd -MMD -MP $(warnings) $(system.cflags)
# -MMD already tracks headers, and pd-lib-builder's own scan cannot run beside it.
override disable-dependency-tracking = yes
archive = $(BUILD)/libpvtsm.a
ldlibs = $(archive) $(FFTW_LIBS) -lm

# An object is NAME~.c, the glue in lib/pd/NAME/, and the glue that all of them share.
class.sources = $(wildcard *~.c)
common.sources = $(wildcard lib/pd/*.c)
$(foreach name,$(class.sources:~.c=),$(eval $(name)~.class.sources = $(wildcard lib/pd/$(name)/*.c)))
datafiles = LICENSE.txt $(wildcard README.md help/*.*)

include lib/make/packages.mk
include lib/make/platforms.mk
include $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder
include $(addprefix lib/make/,archive.mk stretch.mk release.mk checks.mk variants.mk foreign.mk)
