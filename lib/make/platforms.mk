# What differs between systems and between builds of Pd. pd-lib-builder sets `system` and
# `target.arch`, and evaluates the for... blocks once it has.

# Each binary gets a hidden FFTW of its own, because FFTW's planner is not thread-safe and a host
# may run other plug-ins, or other Pd instances, beside it. Other Linux systems than Debian's may
# have no static FFTW that fits in a shared object.
fftw.static = $(if $(FFTW_DIR),"$(FFTW_DIR)/lib/libfftw3f.a",-l:libfftw3f.a)
static.by.default = $(or $(FFTW_DIR),$(wildcard /etc/debian_version),$(filter Windows,$(system)), \
    $(filter package,$(MAKECMDGOALS)))
FFTW_LIBS ?= $(if $(static.by.default),$(fftw.static),-lfftw3f)

define forLinux
  ldflags += -Wl,--exclude-libs,ALL
  strip.flags = --strip-unneeded
endef

define forDarwin
  ldflags += '-Wl,-exported_symbol,_*_tilde_setup'
  strip.flags = -x
endef

# GCC cannot align Windows' stack for the AVX registers that it spills there, and MinGW's isfinite
# macro sets off the warning about conversions.
define forWindows
  system.cflags = -Wno-float-conversion \
      $$(if $$(filter x86_64 i%86,$$(target.arch)),-Wa$$(comma)-muse-unaligned-vector-move)
  strip.flags = --strip-all
endef
comma = ,

# The names that deken and Pd 0.54 give to systems and processors.
deken.cpu = $(patsubst i%86,i386,$(subst aarch64,arm64,$(subst x86_64,amd64,$(target.arch))))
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
