// Puts a frame together from its three parts: the turned sound, new noise, and the attack that was
// cut out. Each gets its gain from `mix` and from the formants.
#ifndef PV_AUTO_MIXER_H
#define PV_AUTO_MIXER_H

#include "stretch/auto/transients/separation.h"
#include "stretch/spectral/colour.h"

typedef struct pv_mixer pv_mixer;

// `fft` and `window` are the main one's.
pv_mixer *pv_mixer_create(pv_arena *arena, const pv_plan *plan, pv_fft *fft, const float *window,
                          pv_colour *colour, uint32_t seed);

// Call first for each frame, of which `bins` are heard. Returns whether it needs to know the noise.
bool pv_mixer_begin(pv_mixer *mixer, const pv_frame *frame, int bins);

// What is known of a group's sound, by main bins.
typedef struct {
    const float *power, *noisiness;
    float gain; // see pv_limiter
} pv_findings;

void pv_mixer_weigh(pv_mixer *mixer, const pv_frame *frame, const pv_attack *attack,
                    const pv_groups *groups, int head, pv_findings findings);

// After that, the gains of the turned sound in any window, by main bins.
const float *pv_mixer_gains(const pv_mixer *mixer, int head);
// Makes them the main window's: less the share that short windows have `taken`, and with more where
// the `fit` to the last frame is poor.
void pv_mixer_keep_rest(pv_mixer *mixer, int head, const float *fit, const float *taken);

// In place of all the rest: adds one channel of the tape as it is. `scratch` holds the main window.
void pv_mixer_copy(pv_mixer *mixer, const pv_frame *frame, int channel, float *scratch);

// Adds one channel to the stream.
void pv_mixer_add(pv_mixer *mixer, const pv_frame *frame, const pv_attack *attack, int head,
                  int channel, pv_spectrum turned, pv_spectrum source);

#endif
