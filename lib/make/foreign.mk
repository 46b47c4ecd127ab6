# The tests of other platforms' builds, run here: Linux on ARM under qemu-user, Windows under Wine.

.PHONY: test-arm test-arm32 test-windows test-in-qemu test-in-wine
test-arm: foreign = aarch64-linux-gnu
test-arm32: foreign = arm-linux-gnueabihf
test-windows: foreign = x86_64-w64-mingw32
test-arm test-arm32 test-windows:
	+$(MAKE) --no-print-directory PLATFORM=$(foreign) BUILD=$(BUILD)/$(foreign) \
	    $(if $(filter %-mingw32,$(foreign)),test-in-wine,test-in-qemu)

# Writes $(BUILD)/pd, which starts the command $1, and runs the objects' tests with it.
define test.in.foreign.pd
printf '#!/bin/sh\nexec %s "$$@"\n' $(call quoted,$1) > $(BUILD)/pd && chmod +x $(BUILD)/pd
PD="$(abspath $(BUILD))/pd" PVTSM=$(BUILD) $(PYTHON) -m pytest -q -n auto -m 'not native' \
    $(or $(TESTS),tests/pd)
endef

# Debian's Pd and cmocka for that processor are unpacked here, which leaves the system as it is.
debian.root = $(abspath $(BUILD))/debian
# The processors are those of the Raspberry Pi 2 and 3.
qemu = qemu-$(target.arch) -cpu $(if $(filter arm,$(target.arch)),cortex-a7,cortex-a53) -L $(debian.root)
$(debian.root):
	sh lib/make/debian.sh $@ $(if $(filter arm,$(target.arch)),armhf,arm64) puredata-core \
	    puredata-doc puredata-extra libcmocka-dev

ifneq ($(filter test-in-qemu,$(MAKECMDGOALS)),)
  $(unit.programs): | $(debian.root)
  $(unit.programs): test.libs = -idirafter $(debian.root)/usr/include \
      $(debian.root)/usr/lib/$(PLATFORM)/libcmocka.so
  test-unit: RUN = $(qemu)
endif
test-in-qemu: binaries test-unit
	OBJDUMP=$(PLATFORM)-objdump $(PYTHON) tests/bench/neon.py $(archive)
	$(call test.in.foreign.pd,$(qemu) $(debian.root)/usr/lib/puredata/bin/pd)

# With addresses at random, Debian's Wine fails to start about once in 4000 times. Containers may
# not allow turning that off.
wine = $(shell setarch -R true 2>/dev/null && echo setarch -R) wine

# One Wine server outlasts the tests, since starting it takes far longer than starting Pd.
test-in-wine: export WINEPREFIX = $(abspath $(BUILD))/wine
test-in-wine: export WINEDEBUG = -all,err+virtual
test-in-wine: export LC_ALL = C.UTF-8
test-in-wine: binaries
ifeq ($(PDDIR),)
	@echo "pvtsm: the objects link. To test them, set PDDIR to the folder of a Windows Pd."
else
	mkdir -p $$WINEPREFIX && { wineserver -p60; wine wineboot; } > $(BUILD)/wine.log 2>&1
	$(call test.in.foreign.pd,$(wine) "$(abspath $(PDDIR))/bin/pd$(filter 64,$(floatsize)).com")
endif
