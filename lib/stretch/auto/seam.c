#include "stretch/auto/seam.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

// A rung is put right only by a hill whose bins agree, and by more than it errs itself.
#define LEAST_FIT 0.98f
#define OWN_ERROR_HZ 0.7f
// Of a window. Moved further, so much of it wraps round that the pitch is pulled.
#define MOST_SHIFT 0.22f

pv_seam *pv_seam_create(pv_arena *arena, const pv_plan *plan) {
    pv_seam *seam = PV_TAKE(arena, pv_seam, 1);
    if (!seam)
        return NULL;
    *seam = (pv_seam){.plan = *plan, .hop = pv_shifter_create(arena, plan->size, plan->bins)};
    for (int c = 0; c < plan->channels; c++) {
        seam->now[c] = pv_spectrum_create(arena, plan->size);
        seam->last[c] = pv_spectrum_create(arena, plan->size);
    }
    return seam;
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
PV_LOCAL_KERNEL(temper, (const pv_lock *lock, const float *rung, int hills, float error),
                (lock, rung, hills, error)) {
    const pv_spectrum turn = lock->of_hills;
    const float *fit = lock->fit;
    const int *tops = lock->tops;
#pragma omp simd
    for (int i = 0; i < hills; i++) {
        const float change = turn.re[i] - 1, square = change * change + turn.im[i] * turn.im[i];
        const float trust = pv_maxf(0, (fit[i] - LEAST_FIT) * (1 / (1 - LEAST_FIT))) * square /
                            (square + error * error + PV_TINY);
        const float share = rung[tops[i]] > 0 ? trust : 1;
        turn.re[i] = 1 + share * change;
        turn.im[i] *= share;
    }
    pv_normalise(turn, turn, hills);
}

// Past the edge of a range lies only a rough prediction, and a rung that holds it errs far more.
static bool overhangs(const pv_plan *plan, const pv_frame *frame) {
    const int reach = (plan->size << plan->rungs) / 2;
    return frame->centre - reach < pv_tape_start(frame->tape) ||
           frame->centre + reach > pv_tape_end(frame->tape);
}

void pv_seam_vote(pv_seam *seam, const pv_frame *frame, const pv_families *families, int head,
                  const float *rung, int low_bins, pv_lock *lock) {
    pv_spectrum_clear(lock->votes, lock->bins);
    PV_EACH_OF_FAMILY (c, families, head) {
        pv_mirror_below_zero(seam->last[c], 1);
        pv_mirror_below_zero(seam->now[c], 1);
        add_overlap(lock->votes, seam->last[c], seam->now[c],
                    pv_minf((float)frame->hop / (float)seam->plan.size, MOST_SHIFT), lock->bins);
    }
    pv_rotate(lock->votes, lock->votes, pv_shifter_by(&seam->hop, frame->hop), lock->bins);
    pv_lock_count_and_rate(lock);
    const double slip = fabs((double)frame->advance - frame->hop) / seam->plan.rate;
    temper(lock, rung, low_bins ? lock->hill[low_bins - 1] : 0,
           overhangs(&seam->plan, frame) ? 0 : (float)(PV_TAU * OWN_ERROR_HZ * slip));
    if (lock->has_offset) {
        lock->of_hills.re[0] = lock->fit[0] = 1;
        lock->of_hills.im[0] = 0;
    }
}
