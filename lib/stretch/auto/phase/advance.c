#include "stretch/auto/phase/advance.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/spectral/vocoder.h"

// A long window is put right only by a region whose bins agree, and by more than it errs itself.
#define LEAST_FIT 0.98f
#define OWN_ERROR_HZ 0.7f

pv_advance *pv_advance_create(pv_arena *arena, int size, int channels) {
    pv_advance *advance = PV_TAKE(arena, pv_advance, 1);
    if (!advance)
        return NULL;
    *advance = (pv_advance){.size = size, .hop = pv_shifter_create(arena, size, size / 2 + 1)};
    for (int c = 0; c < channels; c++) {
        advance->now[c] = pv_spectrum_create(arena, size);
        advance->last[c] = pv_spectrum_create(arena, size);
    }
    return advance;
}

// `error` is an angle.
PV_LOCAL_KERNEL(temper, (const pv_lock *lock, const float *level, int regions, float error),
                (lock, level, regions, error)) {
    const pv_spectrum turn = lock->of_regions;
    const float *fit = lock->fit;
    const int *peaks = lock->peaks;
#pragma omp simd
    for (int i = 0; i < regions; i++) {
        const float change = turn.re[i] - 1, square = change * change + turn.im[i] * turn.im[i];
        const float trust = pv_maxf(0, (fit[i] - LEAST_FIT) * (1 / (1 - LEAST_FIT))) * square /
                            (square + error * error + PV_TINY);
        const float share = level[peaks[i]] > 0 ? trust : 1;
        turn.re[i] = 1 + share * change;
        turn.im[i] *= share;
    }
    pv_normalise(turn, turn, regions);
}

// Past the edge of a range lies only a rough prediction, and a long window that holds it errs far
// more.
static bool overhangs(const pv_plan *plan, const pv_frame *frame) {
    const int reach = (plan->size << plan->doublings) / 2;
    return frame->centre - reach < pv_tape_start(frame->tape) ||
           frame->centre + reach > pv_tape_end(frame->tape);
}

void pv_advance_vote(pv_advance *advance, const pv_groups *groups, int head, int hop,
                     pv_lock *lock) {
    pv_spectrum_clear(lock->votes, lock->bins);
    PV_EACH_OF_GROUP (c, groups, head)
        pv_lock_add_votes(lock, advance->last[c], advance->now[c],
                          (float)hop / (float)advance->size);
    pv_rotate(lock->votes, lock->votes, pv_shifter_by(&advance->hop, hop), lock->bins);
    pv_lock_count_and_rate(lock);
}

void pv_advance_temper(const pv_plan *plan, const pv_frame *frame, const float *level, int low_bins,
                       pv_lock *lock) {
    const double slip = fabs((double)frame->advance - frame->hop) / plan->rate;
    temper(lock, level, low_bins ? lock->region[low_bins - 1] : 0,
           overhangs(plan, frame) ? 0 : (float)(PV_TAU * OWN_ERROR_HZ * slip));
    if (lock->has_offset) {
        lock->of_regions.re[0] = lock->fit[0] = 1;
        lock->of_regions.im[0] = 0;
    }
}

bool pv_return_to_source(const pv_plan *plan, const pv_frame *frame, pv_spectrum rotation,
                         int bins) {
    if (frame->first || frame->fresh) {
        pv_fill(rotation.re, 1, bins);
        pv_zero(rotation.im, bins);
        return true;
    }
    if (frame->settling)
        pv_settle(rotation, bins, (float)(frame->hop / plan->rate));
    return frame->settling;
}
