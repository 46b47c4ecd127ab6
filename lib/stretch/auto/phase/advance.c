#include "stretch/auto/phase/advance.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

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

// Adds last * conj(now), each under the other's Hann window as well as its own. Both then show the
// same stretch of time, so all the bins of a partial agree.
PV_LOCAL_KERNEL(add_overlap,
                (pv_spectrum to, pv_spectrum last, pv_spectrum now, float turns, int bins),
                (to, last, now, turns, bins)) {
    const float c = pv_cos_turns(turns) / 2, s = pv_sin_turns(turns) / 2;
#pragma omp simd
    for (int k = 0; k < bins; k++) {
        const float *ar = last.re + k, *ai = last.im + k, *br = now.re + k, *bi = now.im + k;
        const float last_re = ar[0] + c * (ar[-1] + ar[1]) + s * (ai[-1] - ai[1]);
        const float last_im = ai[0] + c * (ai[-1] + ai[1]) - s * (ar[-1] - ar[1]);
        const float now_re = br[0] + c * (br[-1] + br[1]) - s * (bi[-1] - bi[1]);
        const float now_im = bi[0] + c * (bi[-1] + bi[1]) + s * (br[-1] - br[1]);
        to.re[k] += last_re * now_re + last_im * now_im;
        to.im[k] += last_im * now_re - last_re * now_im;
    }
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
    PV_EACH_OF_GROUP (c, groups, head) {
        pv_mirror_below_zero(advance->last[c], 1);
        pv_mirror_below_zero(advance->now[c], 1);
        add_overlap(lock->votes, advance->last[c], advance->now[c],
                    (float)hop / (float)advance->size, lock->bins);
    }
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
