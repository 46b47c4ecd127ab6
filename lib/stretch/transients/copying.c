#include "stretch/transients/copying.h"

#include "dsp/numbers.h"
#include "stretch/transients/attack_scan.h"

enum { PAPERS_OVERLAP = 4 }; // their frames are counted in quarters of a window

typedef struct {
    pv_attack_scan scan;
    pv_debt_left *debt_left;
    int reach; // copying runs from `reach` before an attack to `reach` after it
    bool copying;
    int64_t attack; // the one last copied
    double debt;    // on the tape: how far ahead of the playhead the last copied frame was
    double frames;  // since then
} copier;

void *pv_copying_create(pv_arena *arena, const pv_shape *shape, pv_onset_method method,
                        pv_debt_left *debt_left) {
    copier *c = PV_TAKE(arena, copier, 1);
    if (c)
        *c = (copier){.scan = pv_attack_scan_create(arena, method, shape->rate),
                      .debt_left = debt_left,
                      .reach = shape->size / 2};
    return c;
}

// In stream samples, from this frame to where the playhead meets the next attack.
static double time_left(const copier *c, const pv_frame *frame) {
    if (!c->scan.count || frame->speed == 0)
        return INFINITY;
    return ((double)c->scan.pending[0] - frame->nominal) / frame->speed;
}

// Repays no faster than the playhead moves: going back would bring the attack in a second time.
static int64_t repay(copier *c, const pv_frame *frame, int64_t last) {
    c->frames += PAPERS_OVERLAP * frame->hop / (2.0 * c->reach);
    int64_t centre = frame->centre + llround(c->debt * c->debt_left(c->frames));
    if (c->debt > 0 && centre < last && last <= frame->centre + llround(c->debt))
        centre = last;
    else if (centre == frame->centre)
        c->debt = 0;
    const int64_t next = c->scan.count ? c->scan.pending[0] : PV_NO_ATTACK;
    if (frame->speed == 0 || centre <= next - c->reach)
        return centre;
    // Close attacks leave no place to wait that is clear of both; halfway is the least bad.
    const int64_t halfway = c->attack == PV_NO_ATTACK ? INT64_MIN : (c->attack + next) / 2;
    const int64_t waiting = halfway > next - c->reach ? halfway : next - c->reach;
    return centre < waiting ? centre : waiting;
}

void pv_copying_steer(void *state, pv_frame *frame) {
    copier *c = state;
    const int64_t last = frame->centre - frame->advance;
    const double sight = c->reach * fmax(frame->speed, 1) + fmax(c->debt, 0);
    if (!pv_attack_scan_advance(&c->scan, frame, (int64_t)(frame->nominal + sight))) {
        c->copying = false;
        c->attack = PV_NO_ATTACK;
        c->debt = 0;
    }
    while (time_left(c, frame) < -c->reach)
        pv_attack_scan_take(&c->scan);

    // Between two attacks, a frame belongs to the one that it is nearer to.
    const double left = time_left(c, frame);
    const double since = c->copying ? (double)(last + frame->hop - c->attack) : INFINITY;
    if (left < c->reach && left < since) {
        c->attack = pv_attack_scan_take(&c->scan);
        c->copying = true;
        if (!frame->settling)
            frame->centre = c->attack - llround(left);
    } else if (since < c->reach) {
        frame->centre = last + frame->hop;
    } else {
        c->copying = false;
        frame->centre = repay(c, frame, last);
        return;
    }
    frame->fresh = true;
    c->debt = round((double)frame->centre - frame->nominal);
    c->frames = 0;
}
