# The static library: everything under lib/ but the Pd glue.

training.sources = $(wildcard lib/onset/training/*.c lib/stretch/auto/training/*.c)
archive.sources = $(filter-out lib/pd/% $(training.sources) $(sndfile.unused),$(wildcard lib/*/*.c lib/*/*/*.c lib/*/*/*/*.c))
archive.objects = $(archive.sources:%.c=$(BUILD)/%.o)
c.flags += $(pd.flags)
c.ldlibs += $(pd.imports)

# A record is rewritten only when its text changes, so what was built another way is built again.
record.library = $(CC) $(cflags) $(CPPFLAGS) $(CFLAGS)
record.glue = $(CC) $(c.flags)
record.glue$(floatsize) = $(record.glue)
record.link = $(archive.sources) $(all.sources) $(c.ldflags) $(FFTW_LIBS) $(SNDFILE_LIBS)
records = $(patsubst %,$(BUILD)/%.record,library glue glue$(floatsize) link)
$(records): $(BUILD)/%.record: force | $(fftw.first) $(sndfile.first)
	@mkdir -p $(@D); text=$(call quoted,$(record.$*)); \
	    [ "$$(cat $@ 2>/dev/null)" = "$$text" ] || printf '%s\n' "$$text" > $@

$(archive.objects): $(BUILD)/%.o: %.c $(BUILD)/library.record
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.library) -c $< -o $@

# Appended, since sources in different folders share names, and `ar r` may keep only one of each.
$(archive): $(archive.objects) $(BUILD)/link.record
	@rm -f $@
	@$(if $(PLATFORM),$(PLATFORM)-ar,$(AR)) qcs $@ $(archive.objects)

$(all.objects): $(BUILD)/glue.record
$(classes.executables): $(archive) $(pd.imports)

$(own.fftw):
	@CC=$(call quoted,$(CC)) sh lib/make/fftw.sh $(BUILD)/fftw

$(own.sndfile)/built:
	@CC=$(call quoted,$(CC)) SNDFILE_SOURCES=$(call quoted,$(SNDFILE_SOURCES)) sh lib/make/sndfile.sh $(@D)

$(BUILD)/pd32.a $(BUILD)/pd64.a: $(BUILD)/pd%.a: lib/make/imports.sh
	DLLTOOL=$(PLATFORM:%=%-)dlltool sh $< $@ pd$(filter 64,$*).dll "$(PDINCLUDEDIR)"

.PHONY: clean-build
clean: clean-build
clean-build:
	rm -rf $(BUILD) $(all.objects:.o=.d) $(addsuffix .$(suffix.$(system)),$(classes))

-include $(archive.objects:.o=.d) $(all.objects:.o=.d)
