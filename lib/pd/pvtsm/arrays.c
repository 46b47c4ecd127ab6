// Pd's arrays as a stretcher's source.
#include "pd/pvtsm/object.h"

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    const pvtsm_arrays *arrays = owner;
    pv_array_read(pv_array_find(arrays->names[channel]), first, count, samples);
}

static int64_t longest(void *owner) {
    const pvtsm_arrays *arrays = owner;
    int most = 0;
    for (int c = 0; c < arrays->count; c++) {
        const int length = pv_array_find(arrays->names[c]).length;
        most = length > most ? length : most;
    }
    return most;
}

pv_source pvtsm_arrays_source(pvtsm_arrays *arrays) {
    return (pv_source){read_channel, longest, arrays};
}

bool pvtsm_arrays_parse(pvtsm_arrays *arrays, const pvtsm *x, const char *what, int most, int argc,
                        const t_atom *argv) {
    bool valid = argc >= 1 && argc <= most;
    for (int i = 0; i < argc; i++)
        valid = valid && argv[i].a_type == A_SYMBOL;
    if (!valid) {
        pv_refuse(x, PVTSM_NAME, what, argc, argv,
                  "takes array names, at most one for each channel");
        return false;
    }
    *arrays = (pvtsm_arrays){.count = argc};
    for (int i = 0; i < argc; i++)
        arrays->names[i] = argv[i].a_w.w_symbol;
    return true;
}

bool pvtsm_arrays_check(const pvtsm_arrays *arrays, const pvtsm *x, const char *what) {
    if (!arrays->count) {
        pd_error(x, PVTSM_NAME ": %s: no array is named yet; send 'set' with its name", what);
        return false;
    }
    for (int c = 0; c < arrays->count; c++) {
        if (!pv_array_find(arrays->names[c]).array) {
            pd_error(x, PVTSM_NAME ": %s: there is no array called %s", what,
                     arrays->names[c]->s_name);
            return false;
        }
    }
    return true;
}
