# What differs between systems and between builds of Pd. pd-lib-builder sets `system` and
# `target.arch`, and evaluates the for... blocks once it has.

# A cross build gets an FFTW of its own, and so does one that names FFTW's source. Pd's headers are
# the same everywhere.
own.fftw = $(BUILD)/fftw/lib/libfftw3f.a
ifneq ($(if $(FFTW_DIR)$(FFTW_LIBS),,$(PLATFORM)$(FFTW_SOURCE)),)
  FFTW_DIR = $(BUILD)/fftw
  fftw.first = $(own.fftw)
endif
ifneq ($(PLATFORM),)
  PDINCLUDEDIR ?= /usr/include/pd
endif

# Each binary gets a hidden FFTW of its own, because FFTW's planner is not thread-safe and a host
# may run other plug-ins, or other Pd instances, beside it. Other Linux systems than Debian's may
# have no static FFTW that fits in a shared object.
fftw.static = $(if $(FFTW_DIR),"$(FFTW_DIR)/lib/libfftw3f.a",-l:libfftw3f.a)
static.by.default = $(or $(FFTW_DIR),$(wildcard /etc/debian_version),$(filter Windows,$(system)), \
    $(filter package% binaries,$(MAKECMDGOALS)))
FFTW_LIBS ?= $(if $(static.by.default),$(fftw.static),-lfftw3f)

# The first Raspberry Pis have no NEON, and can build for themselves without it.
arm32.has.neon = $(and $(filter arm armv%,$(target.arch)), \
    $(or $(PLATFORM),$(shell grep -w -m 1 -e neon -e asimd /proc/cpuinfo)))

define forLinux
  system.cflags = $$(if $$(arm32.has.neon),-march=armv7-a -mfpu=neon)
  ldflags += -Wl,--exclude-libs,ALL
  system.libs = -lpthread
  strip.flags = --strip-unneeded
endef

# The linker signs a binary for Apple's processors, and macOS kills one that has been changed since.
# Not every `strip` signs it again, so a package's symbols are left out by the linker.
define forDarwin
  export MACOSX_DEPLOYMENT_TARGET ?= 11.0
  override c.ldflags = -bundle -undefined dynamic_lookup '-Wl,-exported_symbol,_*_tilde_setup' \
      $$(if $$(filter package-binaries,$$(MAKECMDGOALS)),-Wl$$(comma)-S$$(comma)-x) $$(LDFLAGS)
endef

# GCC cannot align Windows' stack for the AVX registers that it spills there, and MinGW's isfinite
# macro sets off the warning about conversions. A DLL needs only the names of what it takes from
# Pd's (see imports.sh), so empty files stand in for those that pd-lib-builder looks for.
define forWindows
  system.cflags = -Wno-float-conversion \
      $$(if $$(filter x86_64 i%86,$$(target.arch)),-Wa$$(comma)-muse-unaligned-vector-move)
  override PDBINDIR := $$(shell mkdir -p $(BUILD) && touch $(BUILD)/pd.dll $(BUILD)/pd64.dll && \
      echo $(BUILD))
  override c.ldflags = -shared -static $$(LDFLAGS)
  pd.imports = $(BUILD)/pd$$(floatsize).a
  strip.flags = --strip-all
endef
comma = ,

# The names that deken and Pd 0.54 give to systems and processors.
deken.cpu = $(if $(filter arm armv%,$(target.arch)),$(if $(arm32.has.neon),armv7,armv6),$(patsubst \
    i%86,i386,$(subst aarch64,arm64,$(subst x86_64,amd64,$(target.arch)))))
suffix.Linux = linux-$(deken.cpu)-64.so
suffix.Darwin = darwin-$(deken.cpu)-64.so
suffix.Windows = windows-$(deken.cpu)-64.dll

# floatsize=64 builds for double-precision Pd, which looks for another file name.
floatsize ?= 32
ifeq ($(floatsize),64)
  override extension = $(suffix.$(system))
  pd.flags = -DPD_FLOATSIZE=64
else ifneq ($(floatsize),32)
  $(error floatsize is 32 or 64)
endif
