# make demo: a page of sounds before and after, with their spectrograms, in $(BUILD)/demo.

.PHONY: demo
demo: pvtsm~.$(extension)
	@PYTHONPATH=tests/pd $(PYTHON) -m demo $(BUILD)/demo
