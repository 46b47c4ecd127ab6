// Pd's arrays as a stretcher's source.
#include "pd/pvtsm/object.h"

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    const pvtsm_arrays *arrays = owner;
    pv_array_read(pv_array_link_open(arrays->links + channel), first, count, samples);
}

static int64_t longest(void *owner) {
    const pvtsm_arrays *arrays = owner;
    int most = 0;
    for (int c = 0; c < arrays->count; c++) {
        const int length = pv_array_link_open(arrays->links + c).length;
        most = length > most ? length : most;
    }
    return most;
}

pv_source pvtsm_arrays_source(pvtsm_arrays *arrays) {
    return (pv_source){read_channel, longest, arrays};
}

void pvtsm_arrays_renew(pvtsm_arrays *arrays) {
    for (int c = 0; c < arrays->count; c++)
        pv_array_link_renew(arrays->links + c);
}

bool pvtsm_arrays_follow(pvtsm_arrays *arrays) {
    bool settled = true;
    for (int c = 0; c < arrays->count; c++)
        settled &= pv_array_link_follow(arrays->links + c);
    return settled;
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
        arrays->links[i].name = argv[i].a_w.w_symbol;
    return true;
}

bool pvtsm_arrays_check(pvtsm_arrays *arrays, const pvtsm *x, const char *what) {
    if (!arrays->count) {
        pd_error(x, PVTSM_NAME ": %s: no array is named yet; send 'set' with its name", what);
        return false;
    }
    pvtsm_arrays_renew(arrays);
    for (int c = 0; c < arrays->count; c++) {
        if (!arrays->links[c].array) {
            pd_error(x, PVTSM_NAME ": %s: there is no array called %s", what,
                     arrays->links[c].name->s_name);
            return false;
        }
    }
    return true;
}
