// A neural network of two hidden layers, which scores the ways of treating each cell. training/
// fits it to random scenes whose right result is known.
#ifndef PV_AUTO_NETWORK_H
#define PV_AUTO_NETWORK_H

#include "stretch/auto/guidance/features.h"

// A score for each window; then whether the cell is a lone voice, and whether it is noise.
enum { PV_VOICE_SCORE = PV_WINDOWS, PV_NOISE_SCORE, PV_SCORES };
enum { PV_HIDDEN = 32, PV_DEEP = 16 };

typedef struct {
    float of_cells[PV_CELL_FEATURES][PV_HIDDEN], of_frame[PV_FRAME_FEATURES][PV_HIDDEN];
    float hidden_biases[PV_HIDDEN];
    float of_hidden[PV_HIDDEN][PV_DEEP], deep_biases[PV_DEEP];
    float of_deep[PV_DEEP][PV_SCORES], score_biases[PV_SCORES];
} pv_guidance_weights;

extern const pv_guidance_weights pv_guidance_trained;

// scores[i][c] is in doublings of the odds. Cells are scored in runs, so up to PV_GUARD_BINS more
// than `cells` may be written. Only the training's stand-in for this looks at the frame.
void pv_network_score(float *const *scores, const pv_features *features, int cells,
                      const pv_frame *frame);

#endif
