# The static library: everything under lib/ but the Pd glue.

archive.sources = $(filter-out lib/pd/% lib/onset/training/%,$(wildcard lib/*/*.c lib/*/*/*.c))
archive.objects = $(archive.sources:%.c=$(BUILD)/%.o)
c.flags += $(pd.flags)

# A record is rewritten only when its text changes, so what was built another way is built again.
record.library = $(CC) $(cflags) $(CPPFLAGS) $(CFLAGS)
record.glue = $(CC) $(c.flags)
record.link = $(archive.sources) $(all.sources) $(c.ldflags) $(c.ldlibs)
$(BUILD)/library.record $(BUILD)/glue.record $(BUILD)/link.record: $(BUILD)/%.record: force
	@mkdir -p $(@D); text=$(call quoted,$(record.$*)); \
	    [ "$$(cat $@ 2>/dev/null)" = "$$text" ] || printf '%s\n' "$$text" > $@

$(archive.objects): $(BUILD)/%.o: %.c $(BUILD)/library.record
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.library) -c $< -o $@

$(archive): $(archive.objects) $(BUILD)/link.record
	@rm -f $@
	@$(if $(PLATFORM),$(PLATFORM)-ar,$(AR)) rcs $@ $(archive.objects)

$(all.objects): $(BUILD)/glue.record
$(classes.executables): $(archive)

.PHONY: clean-build
clean: clean-build
clean-build:
	rm -rf $(BUILD) $(all.objects:.o=.d) $(addsuffix .$(suffix.$(system)),$(classes))

-include $(archive.objects:.o=.d) $(all.objects:.o=.d)
