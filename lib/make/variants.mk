# Other builds of the same sources, each in a folder of its own under $(BUILD).

# The objects themselves, built there and not beside their sources. Both precisions can lie there.
glue = $(BUILD)/glue$(floatsize)
apart.objects = $(sort $(all.sources:%.c=$(glue)/%.o))
apart.binaries = $(addprefix $(BUILD)/,$(classes.executables))
probe.sources = tests/fuzz/probe.c tests/fuzz/driver.c tests/fuzz/watch.c
probe.objects = $(probe.sources:%.c=$(glue)/%.o)

$(apart.objects) $(probe.objects): $(glue)/%.o: %.c $(glue).record
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.glue) -c $< -o $@
-include $(apart.objects:.o=.d) $(probe.objects:.o=.d)

$(foreach class,$(classes),$(eval $(BUILD)/$(class).$(extension): \
    $(patsubst %.c,$(glue)/%.o,$($(class).class.sources) $(common.sources))))
$(apart.binaries): $(archive) $(pd.imports)
	$(CC) $(CFLAGS) $(c.ldflags) $(wrapped:%=-Wl,--wrap=%) -o $@ $(filter %.o,$^) $(c.ldlibs)

.PHONY: binaries link-everything compile-everything
binaries link-everything: $(apart.binaries)
compile-everything: $(archive) $(apart.objects)

$(BUILD)/probe.$(extension): $(probe.objects)
	$(CC) $(CFLAGS) $(c.ldflags) -o $@ $^ -lm

# $(BUILD)/sanitized holds the objects under AddressSanitizer and UBSan, with some calls of theirs
# led through tests/fuzz/watch.c, and a `pd` that starts Pd with all that they need. It
# loads GCC's runtime, so GCC stands in for clang here.
sanitize = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
sanitized = BUILD=$(BUILD)/sanitized CFLAGS='-O1 -g1 -fno-omit-frame-pointer $(sanitize)' \
    $(if $(findstring clang,$(CC)),CC=gcc)

.PHONY: sanitized watched-programs test-sanitized
sanitized:
	+@$(MAKE) -s --no-print-directory $(sanitized) watched-programs

watched-programs: wrapped = calloc malloc realloc getbytes dsp_add pd_error post sys_getblksize
watched-programs: $(apart.binaries) $(BUILD)/probe.$(extension) $(fuzz.programs)
	install -p tests/fuzz/pd.sh $(BUILD)/pd

test-sanitized: sanitized $(classes.executables)
	+$(MAKE) --no-print-directory $(sanitized) test-unit
	REAL_PD="$$PD" PD="$(abspath $(BUILD))/sanitized/pd" PVTSM=$(BUILD)/sanitized \
	    $(PYTHON) -m pytest -q -n auto tests/pd $(addprefix --ignore=tests/pd/test_,install.py \
	    stretch_command.py)

.PHONY: test-portable
test-portable:
	+$(MAKE) --no-print-directory BUILD=$(BUILD)/portable CPPFLAGS=-DPV_PORTABLE test-unit

# The test of files and the storm, under ThreadSanitizer.
threads = $(BUILD)/threads
.PHONY: test-threads
test-threads:
	+$(MAKE) --no-print-directory BUILD=$(threads) CFLAGS='-O1 -g1 -fsanitize=thread' binaries \
	    $(threads)/tests/unit/test_files
	setarch -R $(threads)/tests/unit/test_files
	THREADS=$(threads) $(PYTHON) -m pytest -q -n auto tests/pd/test_storm.py -k threads
