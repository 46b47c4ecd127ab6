#include "pd/multichannel.h"

#include <stddef.h>
#include <string.h>

// A DLL cannot leave a function unresolved, so it has to ask. A host that builds us in defines
// PD_INTERNAL, and may export nothing to ask for.
#if defined(_WIN32) && !defined(PD_INTERNAL)
#include <windows.h>

pv_multichannel pv_multichannel_find(void) {
    // Pd's library goes by several names, so it is found by something that lives in it.
    const DWORD by_address =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE pd;
    if (!GetModuleHandleExA(by_address, (LPCSTR)&garray_class, &pd))
        return NULL;
    return (pv_multichannel)(t_method)GetProcAddress(pd, "signal_setmultiout");
}
#else
// Whichever linker joins us to Pd resolves this, or leaves it NULL. Unlike a search by name, that
// also works in a host that exports nothing.
extern void signal_setmultiout(t_signal **signal, int channels) __attribute__((weak));

pv_multichannel pv_multichannel_find(void) {
    return signal_setmultiout;
}
#endif

int pv_multichannel_flag(void) {
    return pv_multichannel_find() ? PV_CLASS_MULTICHANNEL : 0;
}

// How t_signal begins in the m_pd.h of 0.54 and later, for a build with an older header.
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
