# What each goal needs from the system. This comes first, since pd-lib-builder has to exist before
# it can be included.

jobs.all = build maybe-files
jobs.install = $(jobs.all)
jobs.package = build package
jobs.stretch = build run files
jobs.demo = build maybe-files run demo
jobs.test = build run files test package clang
jobs.test-unit = build test
jobs.test-pd = $(jobs.test)
jobs.test-objects = build run test
jobs.test-programs = $(jobs.test)
jobs.test-portable = build test
jobs.test-arm = $(jobs.test) aarch64-linux-gnu qemu
jobs.test-arm32 = $(jobs.test) arm-linux-gnueabihf qemu
jobs.test-windows = $(jobs.test) x86_64-w64-mingw32 $(if $(PDDIR),wine)
jobs.test-threads = $(jobs.test)
jobs.test-package = $(jobs.test)
jobs.storm = build run test
jobs.soak = build run test
jobs.bench = build run test bench
jobs.quality = build run test bench
jobs.weights = build weights
jobs.guidance = build guidance
jobs.lint = build files test lint
jobs = $(sort $(foreach goal,$(or $(MAKECMDGOALS),all),$(jobs.$(goal):%=% $(PLATFORM))))

ifneq ($(jobs),)
  ifneq ($(shell CC=$(call quoted,$(CC)) CPPFLAGS=$(call quoted,$(CPPFLAGS)) \
      PD=$(call quoted,$(PD)) PYTHON=$(call quoted,$(PYTHON)) FFTW_SOURCE=$(call quoted,$(FFTW_SOURCE)) \
      FFTW_DIR=$(call quoted,$(FFTW_DIR)) PDLIBBUILDER_DIR=$(call quoted,$(PDLIBBUILDER_DIR)) \
      PDINCLUDEDIR=$(call quoted,$(if $(PDDIR),$(PDDIR)/src,$(PDINCLUDEDIR))) \
      SNDFILE=$(call quoted,$(SNDFILE)) SOUNDS=$(call quoted,$(SOUNDS)) \
      sh lib/make/require.sh $(jobs) && echo ready),ready)
    $(error some packages are missing; see above)
  endif
endif
ifeq ($(wildcard $(PDLIBBUILDER_DIR)/Makefile.pdlibbuilder),)
  $(error pd-lib-builder is not in $(PDLIBBUILDER_DIR): install it, or set PDLIBBUILDER_DIR)
endif
