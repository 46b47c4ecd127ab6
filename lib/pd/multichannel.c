#include "pd/multichannel.h"

#include <stddef.h>
#include <string.h>

#define FUNCTION_NAME "signal_setmultiout"

#ifdef _WIN32
#include <windows.h>

pv_multichannel pv_multichannel_find(void) {
    // Pd's library goes by several names, so it is found by something that lives in it.
    const DWORD by_address =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE pd;
    if (!GetModuleHandleExA(by_address, (LPCSTR)&garray_class, &pd))
        return NULL;
    return (pv_multichannel)(t_method)GetProcAddress(pd, FUNCTION_NAME);
}
#else
#include <dlfcn.h>

pv_multichannel pv_multichannel_find(void) {
    pv_multichannel found = NULL;
    void *program = dlopen(NULL, RTLD_LAZY);
    if (program) {
        const void *address = dlsym(program, FUNCTION_NAME);
        memcpy(&found, &address, sizeof found); // ISO C has no cast for this
        dlclose(program);
    }
    return found;
}
#endif

// How t_signal begins in every Pd that has the function above.
typedef struct {
    int length;
    t_sample *samples;
    t_float rate;
    int channels;
} signal_head;

#ifdef CLASS_MULTICHANNEL
_Static_assert(PV_CLASS_MULTICHANNEL == CLASS_MULTICHANNEL &&
                   offsetof(signal_head, channels) == offsetof(t_signal, s_nchans),
               "this Pd lays out multichannel signals in another way");
#endif

int pv_signal_channels(pv_multichannel host, const t_signal *signal) {
    int channels = 1;
    if (host)
        memcpy(&channels, (const char *)signal + offsetof(signal_head, channels), sizeof channels);
    return channels;
}

const t_signal *pv_signal_make_outlet(pv_multichannel host, t_signal **signal, int channels) {
    if (host)
        host(signal, channels);
    return *signal;
}
