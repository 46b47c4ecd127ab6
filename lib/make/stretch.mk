# make stretch [IN=file] [OUT=file] [STRETCH=factor] [TRANSPOSE=semitones] [MODE=name]

command.sources = $(wildcard command/*.c)
command.objects = $(command.sources:%.c=$(BUILD)/%.o)

$(command.objects): $(BUILD)/%.o: %.c $(BUILD)/library.record
	@mkdir -p $(@D)
	@echo "compiling $<"
	@$(record.library) -c $< -o $@
-include $(command.objects:.o=.d)

$(BUILD)/stretch: $(command.objects) $(archive)
	@$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(command.objects) $(ldlibs)

# By way of the environment, so that neither make nor the shell reads anything into a name.
.PHONY: stretch
stretch: export STRETCH_IN := $(value IN)
stretch: export STRETCH_OUT := $(value OUT)
stretch: pvtsm~.$(extension) $(BUILD)/stretch
	@sh lib/make/stretch.sh $(BUILD)/stretch
