# Tests, benchmarks and linters. Each C file in tests/unit and tests/bench is one program.

unit.programs = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
bench.programs = $(patsubst %.c,$(BUILD)/%,$(wildcard tests/bench/*.c))

$(unit.programs): test.libs = -lcmocka
$(unit.programs) $(bench.programs): $(BUILD)/%: %.c $(archive)
	@mkdir -p $(@D)
	$(CC) $(cflags) -Itests $(CPPFLAGS) $(CFLAGS) $< -o $@ $(ldlibs) $(test.libs)
-include $(unit.programs:=.d) $(bench.programs:=.d)

.PHONY: test test-unit test-pd bench lint format
test: test-unit test-pd

test-unit: $(unit.programs)
	@for program in $^; do $$program || exit 1; done

test-pd: $(classes.executables)
	$(PYTHON) -m pytest -q -n auto tests/pd

bench: $(bench.programs) $(classes.executables)
	@for program in $(bench.programs); do $$program || exit 1; done
	@for script in $(wildcard tests/bench/bench_*.py); do \
	    PYTHONPATH=tests/pd $(PYTHON) $$script || exit 1; done

product.c = $(archive.sources) $(sort $(all.sources))
every.c = $(product.c) $(wildcard tests/*/*.c)
every.h = $(wildcard lib/*/*.h lib/*/*/*.h tests/*/*.h)
lint.flags = -std=c11 -Ilib -Itests -fopenmp-simd $(cpp.flags)
tools.py = $(wildcard lib/*/*.py tests/bench/*.py)

lint:
	clang-format --dry-run --Werror $(every.c) $(every.h)
	$(CC) $(lint.flags) $(warnings) -Werror -fsyntax-only $(product.c)
	printf '%s\n' $(every.c) | xargs -P 2 -I {} clang-tidy --quiet {} -- $(lint.flags) 2>&1 \
	    | { ! grep -v 'warnings\{0,1\} generated'; }
	$(PYTHON) -m flake8
	$(if $(tools.py),MYPYPATH=tests/pd $(PYTHON) -m mypy --disallow-untyped-defs \
	    --ignore-missing-imports $(tools.py))

format:
	clang-format -i $(every.c) $(every.h)
