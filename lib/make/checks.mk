# Tests, benchmarks and linters. Each C file in tests/unit and tests/bench is one program, and so is
# each tests/fuzz/fuzz_*.c.

unit.programs = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
bench.programs = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/bench/*.c))
fuzz.programs = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/fuzz_*.c))
programs = $(unit.programs) $(bench.programs) $(fuzz.programs)

$(unit.programs): test.libs = -lcmocka
$(BUILD)/tests/unit/test_training: test.sources = lib/onset/training/gradient.c
$(BUILD)/tests/unit/test_training: lib/onset/training/gradient.c
$(programs): $(BUILD)/%: %.c $(archive)
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.library) -Itests $(test.sources) $< -o $@ $(LDFLAGS) $(ldlibs) $(test.libs)
-include $(programs:=.d)

.PHONY: test test-programs test-unit test-pd test-objects storm soak bench quality lint format
test: test-unit test-pd
test-programs: $(classes.executables) $(unit.programs) $(BUILD)/stretch sanitized

test-unit: $(unit.programs)
	@for program in $^; do $(RUN) $$program || exit 1; done

test-pd: $(classes.executables) $(BUILD)/stretch sanitized
	$(PYTHON) -m pytest -q -n auto tests/pd

# The same without those that need Linux's tools or sanitizers.
test-objects: $(classes.executables)
	$(PYTHON) -m pytest -q -n auto -m 'not native' tests/pd

# The test of packages, with the libsndfile of their own that takes minutes to build.
.PHONY: test-package
test-package: $(classes.executables)
	PACKAGED_SNDFILE=own $(PYTHON) -m pytest -q tests/pd/test_install.py

MESSAGES ?= 1000000
SEED ?= 1
storm: sanitized
	STORM_MESSAGES=$(MESSAGES) STORM_SEED=$(SEED) $(PYTHON) -m pytest -q -n auto tests/pd/test_storm.py

HOURS ?= 24
soak: $(classes.executables)
	SOAK_HOURS=$(HOURS) $(PYTHON) -m pytest -q -s tests/pd/test_survival_soak.py

bench: $(bench.programs) $(classes.executables)
	@for program in $(bench.programs); do $$program || exit 1; done
	@for script in $(wildcard tests/bench/bench_*.py); do \
	    PYTHONPATH=tests/pd $(PYTHON) $$script || exit 1; done

quality: $(classes.executables)
	PYTHONPATH=tests/pd $(PYTHON) tests/bench/quality.py $(ARGS)

product.c = $(sort $(archive.sources) lib/file/absent.c) $(sort $(all.sources)) $(command.sources)
every.c = $(product.c) $(training.sources) $(wildcard tests/*/*.c)
every.h = $(wildcard command/*.h lib/*/*.h lib/*/*/*.h lib/*/*/*/*.h tests/*/*.h)
lint.flags = -std=c11 -Ilib -Itests -fopenmp-simd $(library.flags) $(cpp.flags)
tools.py = $(wildcard demo/*.py lib/*/*/*.py tests/bench/*.py)
# Checked by themselves, since some have the names of those.
guidance.py = $(wildcard lib/stretch/auto/training/*.py)

lint:
	clang-format --dry-run --Werror $(every.c) $(every.h)
	$(CC) $(lint.flags) $(warnings) -Werror -fsyntax-only $(product.c)
	printf '%s\n' $(every.c) | xargs -P 2 -I {} clang-tidy --quiet {} -- $(lint.flags) 2>&1 \
	    | { ! grep -v 'warnings\{0,1\} generated'; }
	$(PYTHON) -m flake8
	MYPYPATH=tests/pd $(PYTHON) -m mypy --disallow-untyped-defs --ignore-missing-imports $(tools.py)
	$(PYTHON) -m mypy --disallow-untyped-defs --ignore-missing-imports $(guidance.py)

format:
	clang-format -i $(every.c) $(every.h)
