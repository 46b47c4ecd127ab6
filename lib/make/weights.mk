# make weights [SEED=n]: trains the network of [transient~] anew, and rewrites its table.
# make guidance [SEED=n]: the same for the network of [pvtsm~]'s mode auto.

.PHONY: weights guidance
weights:
	OPENBLAS_NUM_THREADS=1 $(PYTHON) lib/onset/training/train.py --seed $(SEED) \
	    --corpus $(BUILD)/corpus lib/onset/network/soft_weights.c

# The old table may be of another shape, and the training does not need it.
guidance: $(filter-out %/guidance/network.o %/guidance/weights.o,$(archive.objects))
	OPENBLAS_NUM_THREADS=1 $(PYTHON) lib/stretch/auto/training/train.py --seed $(SEED) \
	    lib/stretch/auto/guidance/weights.c $^
