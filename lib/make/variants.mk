# Other builds of the same sources, each in a folder of its own under $(BUILD).

# The objects themselves, built there and not beside their sources.
apart.objects = $(sort $(all.sources:%.c=$(BUILD)/%.o))
apart.binaries = $(addprefix $(BUILD)/,$(classes.executables))
probe.sources = tests/fuzz/probe.c tests/fuzz/driver.c tests/fuzz/watch.c
probe.objects = $(probe.sources:%.c=$(BUILD)/%.o)

$(apart.objects) $(probe.objects): $(BUILD)/%.o: %.c $(BUILD)/glue.record
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.glue) -c $< -o $@
-include $(apart.objects:.o=.d) $(probe.objects:.o=.d)

$(foreach class,$(classes),$(eval $(BUILD)/$(class).$(extension): \
    $(patsubst %.c,$(BUILD)/%.o,$($(class).class.sources) $(common.sources))))
$(apart.binaries): $(archive)
	$(CC) $(CFLAGS) $(c.ldflags) $(watched:%=-Wl,--wrap=%) -o $@ $(filter %.o,$^) $(c.ldlibs)

$(BUILD)/probe.$(extension): $(probe.objects)
	$(CC) $(CFLAGS) $(c.ldflags) -o $@ $^ -lm

# $(BUILD)/sanitized holds the objects under AddressSanitizer and UBSan, with these calls of theirs
# led through tests/fuzz/watch.c, and a `pd` that starts Pd with all that they need.
watched = calloc malloc realloc getbytes dsp_add pd_error post
sanitize = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitized = BUILD=$(BUILD)/sanitized CFLAGS='-O1 -g1 -fno-omit-frame-pointer $(sanitize)'

.PHONY: sanitized watched-programs test-sanitized
sanitized:
	+@$(MAKE) -s --no-print-directory $(sanitized) watched-programs

watched-programs: $(apart.binaries) $(BUILD)/probe.$(extension) $(fuzz.programs)
	install -p tests/fuzz/pd.sh $(BUILD)/pd

test-sanitized: sanitized $(classes.executables)
	+$(MAKE) --no-print-directory $(sanitized) test-unit
	REAL_PD="$$PD" PD="$(abspath $(BUILD))/sanitized/pd" PVTSM=$(BUILD)/sanitized \
	    $(PYTHON) -m pytest -q -n auto tests/pd $(addprefix --ignore=tests/pd/test_,install.py \
	    stretch_command.py)

.PHONY: test-portable test-arm test-windows compile-everything
test-portable:
	+$(MAKE) --no-print-directory BUILD=$(BUILD)/portable CPPFLAGS=-DPV_PORTABLE test-unit

# Debian's ARM libraries are unpacked under $(BUILD), which leaves the system as it is.
arm.root = $(abspath $(BUILD))/arm/root
arm.libraries = $(arm.root)/usr/lib/aarch64-linux-gnu
$(arm.libraries):
	sh lib/make/arm_libraries.sh "$(arm.root)"

test-arm: | $(arm.libraries)
	+$(MAKE) --no-print-directory BUILD=$(BUILD)/arm PLATFORM=aarch64-linux-gnu \
	    CPPFLAGS=-I$(arm.root)/usr/include FFTW_LIBS='-L$(arm.libraries) -l:libfftw3f.a' \
	    RUN='qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=$(arm.libraries)' \
	    watched= link-everything test-unit

# Linking would need Pd's and FFTW's Windows libraries. Their headers are the same everywhere.
test-windows:
	mkdir -p $(BUILD)/windows/include && touch $(BUILD)/windows/pd.dll
	cp -p "$(or $(FFTW_DIR),/usr)/include/fftw3.h" $(BUILD)/windows/include
	+$(MAKE) --no-print-directory BUILD=$(BUILD)/windows PLATFORM=x86_64-w64-mingw32 \
	    FFTW_DIR=$(BUILD)/windows PDBINDIR=$(BUILD)/windows PDINCLUDEDIR="$(PDINCLUDEDIR)" \
	    CFLAGS='-O2 -Werror' compile-everything

.PHONY: link-everything
compile-everything: $(archive) $(apart.objects)
link-everything: $(apart.binaries)
