# The static library: everything under lib/ but the Pd glue.

archive.sources = $(filter-out lib/pd/%,$(wildcard lib/*/*.c lib/*/*/*.c))
archive.objects = $(archive.sources:%.c=$(BUILD)/%.o)

$(archive.objects): $(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(cflags) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

$(archive): $(archive.objects)
	rm -f $@
	$(AR) rcs $@ $^

$(classes.executables): $(archive)

.PHONY: clean-build
clean: clean-build
clean-build:
	rm -rf $(BUILD) $(all.objects:.o=.d)

-include $(archive.objects:.o=.d) $(all.objects:.o=.d)
