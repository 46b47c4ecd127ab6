# make stretch [IN=file] [OUT=file] [STRETCH=factor] [TRANSPOSE=semitones] [MODE=name]

# By way of the environment, so that neither make nor the shell reads anything into a name.
.PHONY: stretch
stretch: export STRETCH_IN := $(value IN)
stretch: export STRETCH_OUT := $(value OUT)
stretch: pvtsm~.$(extension)
	@sh lib/make/stretch.sh
