// Hann spectra of the tape at one window size, with what it takes to carry phases across a hop.
//
// Beside each frame it takes one that lies exactly a hop earlier (Barry, section 5). The last frame
// differs from that one by just the phase that the output would skip, whatever the speed.
#ifndef PV_SPECTRA_H
#define PV_SPECTRA_H

#include "dsp/fft.h"
#include "stretch/mode.h"

typedef struct {
    int channels, size, hop, bins;
    pv_fft *fft;
    float *window;
    pv_spectrum now[PV_MOST_CHANNELS];  // the frame
    pv_spectrum back[PV_MOST_CHANNELS]; // a hop earlier on the tape
    pv_spectrum last[PV_MOST_CHANNELS]; // the previous frame; for a first frame, `back`
    float *power;                       // of `now`, summed over channels
    pv_spectrum slip;                   // last * conj(back), summed over channels
} pv_spectra;

pv_spectra *pv_spectra_create(pv_arena *arena, int channels, int size, int hop);

// `centre` points at the frame's centre, with size / 2 + hop samples before it and size / 2 from
// it on. Channels must come in order. `follows_on` says that the last frame was one hop earlier,
// which saves a transform.
void pv_spectra_take(pv_spectra *spectra, int channel, const float *centre, bool first,
                     bool follows_on);

#endif
