// The multichannel signals of Pd 0.54, in a binary that also loads on 0.53. Which Pd it is gets
// decided at run time, so it does not matter whose m_pd.h the binary was built with.
#ifndef PV_PD_MULTICHANNEL_H
#define PV_PD_MULTICHANNEL_H

#include <m_pd.h>
#include <stdbool.h>

// CLASS_MULTICHANNEL, which older headers lack.
#define PV_CLASS_MULTICHANNEL 0x10

// Pd's signal_setmultiout.
typedef void (*pv_multichannel)(t_signal **signal, int channels);

// NULL before Pd 0.54.
pv_multichannel pv_multichannel_find(void);

// For class_new: the flag if this Pd can honour it, or else 0. The class's `dsp` method must pass
// every outlet to pv_signal_make_outlet.
int pv_multichannel_flag(void);

int pv_signal_channels(pv_multichannel host, const t_signal *signal);

// Channel c starts at s_vec + c * s_n. Before Pd 0.54, `channels` must be 1.
const t_signal *pv_signal_make_outlet(pv_multichannel host, t_signal **signal, int channels);

#endif
