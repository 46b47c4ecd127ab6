# make          the objects, in this folder      make test    every test
# make stretch  stretch a sound file in Pd       make bench   speed and memory figures

lib.name = pvtsm

PDLIBBUILDER_DIR ?= /usr/share/pd-lib-builder
PD ?= pd
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
BUILD ?= build
FFTW_LIBS ?= -lfftw3f
export PDLIBBUILDER_DIR PD PYTHON

# Setting CFLAGS keeps out pd-lib-builder's -ffast-math, which would remove our NaN checks.
CFLAGS ?= -O3 -g
warnings = -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
    -Wfloat-conversion -Wformat=2 -Wundef
cflags = -std=c11 -Ilib -fPIC -fvisibility=hidden -fno-math-errno -fno-trapping-math \
    -ffp-contract=fast -fopenmp-simd -MMD -MP $(warnings)
# -MMD already tracks headers, and pd-lib-builder's own scan cannot run beside it.
override disable-dependency-tracking = yes
archive = $(BUILD)/libpvtsm.a
ldlibs = $(archive) $(FFTW_LIBS) -lm

# An object is NAME~.c, the glue in lib/pd/NAME/, and the glue that all of them share.
class.sources = $(wildcard *~.c)
common.sources = $(wildcard lib/pd/*.c)
$(foreach name,$(class.sources:~.c=),$(eval $(name)~.class.sources = $(wildcard lib/pd/$(name)/*.c)))
datafiles = LICENSE.txt README.md $(wildcard help/*.pd)

# Packages come first, since pd-lib-builder has to exist before it can be included.
jobs.stretch = build run
jobs.test = build run test
jobs.bench = build run test
jobs.lint = build test lint
jobs = $(sort $(foreach goal,$(MAKECMDGOALS),$(jobs.$(goal))))
ifneq ($(jobs),)
  ifneq ($(shell CC='$(CC)' CPPFLAGS='$(CPPFLAGS)' PD='$(PD)' PYTHON='$(PYTHON)' \
      PDLIBBUILDER_DIR='$(PDLIBBUILDER_DIR)' PDINCLUDEDIR='$(PDINCLUDEDIR)' \
      sh lib/make/require.sh $(jobs) && echo ready),ready)
    $(error some packages are missing; see above)
  endif
endif
ifeq ($(wildcard $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder),)
  $(error pd-lib-builder is not in $(PDLIBBUILDER_DIR): install it, or set PDLIBBUILDER_DIR)
endif

include $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder
include $(sort $(wildcard lib/make/*.mk))
