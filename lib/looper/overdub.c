#include "looper/overdub.h"

#include "dsp/fade.h"
#include "dsp/vector.h"

enum { TICK = 64 }; // the stretcher takes one speed for each
// Samples over which a change is made in full. In a short loop the player reads across the place
// that is being written, and must find no step there.
enum { SLOPE = 8 * TICK };
#define FADE_SECONDS 0.01
// How far a stretcher looks ahead in its source: when it only copies, and else. Its frames are made
// a little before they are due, which is further on the faster it goes.
#define COPYING_LEAD_SECONDS 0.05
#define STRETCHING_LEAD_SECONDS 0.25
#define FRAME_LEAD_SECONDS 0.03
#define CLEARANCE_SECONDS 0.15 // that a player reads to either side of its playhead
#define CATCHING_UP 1.5        // the most that it works, against the time that passes

static void read_input(void *owner, int channel, int64_t first, int count, float *samples) {
    pv_reel_read(owner, channel, first, count, samples);
}

// An end would be predicted past, and faded at.
static int64_t endless(void *owner) {
    (void)owner;
    return INT64_C(1) << 50;
}

bool pv_overdub_create(pv_overdub *overdub, pv_arena *arena, pv_reel *input, double rate) {
    *overdub = (pv_overdub){.settings = pv_stretch_defaults()};
    overdub->settings.channels = input->stock->channels;
    overdub->settings.rate = overdub->settings.source_rate = rate;
    overdub->places = PV_TAKE(arena, int64_t, SLOPE);
    for (int c = 0; c < overdub->settings.channels; c++) {
        overdub->tick[c] = PV_TAKE(arena, float, TICK);
        overdub->changes[c] = PV_TAKE(arena, float, SLOPE);
    }
    overdub->inverse =
        pv_stretcher_create(&overdub->settings, (pv_source){read_input, endless, input});
    return overdub->inverse && !arena->failed;
}

void pv_overdub_destroy(pv_overdub *overdub) {
    pv_stretcher_destroy(overdub->inverse);
    overdub->inverse = NULL;
}

bool pv_overdub_configure(pv_overdub *overdub, const pv_stretch_settings *player) {
    pv_stretch_settings settings = pv_stretcher_settings(overdub->inverse);
    settings.rate = pv_source_rate(player);
    settings.source_rate = player->rate;
    settings.tone.formant = player->tone.formant;
    settings.tone.formant_shift = -player->tone.formant_shift;
    if (pv_stretcher_configure(overdub->inverse, &settings))
        return false;
    overdub->settings = settings;
    return true;
}

void pv_overdub_restart(pv_overdub *overdub, const pv_trail *trail) {
    overdub->take.is_on = overdub->interrupted.is_on = false;
    overdub->next_mark = trail->newest;
}

static int fade_length(const pv_overdub *overdub) {
    return (int)(FADE_SECONDS * overdub->settings.rate);
}

// Of the inverse stretcher, where the loop moves by `speed` of its samples for one of the input's.
static double inverse_speed(const pv_overdub *overdub, double speed) {
    return overdub->settings.rate / (fabs(speed) * overdub->settings.source_rate);
}

bool pv_overdub_can_follow(const pv_overdub *overdub, double speed) {
    const double slack = 1.001; // for the rounding of a speed that is just on a limit
    return speed != 0 && inverse_speed(overdub, speed) * PV_SLOWEST_OVERDUB <= slack &&
           inverse_speed(overdub, speed) * PV_FASTEST_OVERDUB * slack >= 1;
}

static bool continues(const pv_overdub *overdub, const pv_mark *mark) {
    const pv_mark *first = &overdub->take.first;
    return mark->punch.layer == first->punch.layer && mark->punch.offset == first->punch.offset &&
           mark->lap_start == first->lap_start && mark->lap_end == first->lap_end &&
           mark->speed * first->speed > 0 && pv_overdub_can_follow(overdub, mark->speed);
}

// The sample so many on from `place`, in the take's direction. A loop holds a playhead that is in
// it.
static int64_t moved(const pv_take *take, int64_t place, int by) {
    const int64_t start = take->first.lap_start, lap = take->first.lap_end - start;
    const int64_t to = place + (take->first.speed < 0 ? -by : by);
    return place >= start && place < start + lap ? start + ((to - start) % lap + lap) % lap : to;
}

// Whether the input has got far enough beyond that time.
static bool has_lead(const pv_overdub *overdub, const pv_trail *trail, const pv_mark *mark,
                     double time) {
    const double speed = inverse_speed(overdub, mark->speed);
    const bool copies = fabs(mark->speed) == 1 && speed == 1 && mark->semitones == 0 &&
                        overdub->settings.tone.formant_shift == 0;
    const double lead =
        copies ? COPYING_LEAD_SECONDS : STRETCHING_LEAD_SECONDS + FRAME_LEAD_SECONDS * speed;
    return time + mark->punch.offset + lead * overdub->settings.source_rate <
           (double)(trail->newest * PV_MARK_EVERY);
}

// The take is written up to some place, and ends there steeply. A playhead that has turned round
// would run over that as it moves, and click.
static bool meets_playhead(const pv_overdub *overdub, const pv_trail *trail, const pv_take *take) {
    const pv_mark *now = pv_trail_at(trail, trail->newest);
    const double lap = (double)(now->lap_end - now->lap_start),
                 apart = now->position - (double)take->place;
    return now->speed * take->first.speed < 0 &&
           fabs(lap > 0 ? remainder(apart, lap) : apart) <
               CLEARANCE_SECONDS * overdub->settings.rate * fmax(fabs(now->speed), 1);
}

// Returns whether it could.
static bool begin(pv_overdub *overdub, const pv_trail *trail, pv_take take) {
    if (!has_lead(overdub, trail, &take.latest, take.time) || meets_playhead(overdub, trail, &take))
        return false;
    take.time = round(take.time);
    take.done = 0;
    overdub->take = take;
    for (int c = 0; c < overdub->settings.channels; c++)
        pv_zero(overdub->changes[c], SLOPE);
    for (int i = 0; i < SLOPE; i++)
        overdub->places[i] = take.place;
    pv_stretcher_ramp_speed(overdub->inverse, inverse_speed(overdub, take.latest.speed), 0);
    pv_stretcher_ramp_transpose(overdub->inverse, -take.latest.semitones, 0);
    pv_stretcher_play(overdub->inverse,
                      1000 * (take.time + take.latest.punch.offset) / overdub->settings.source_rate,
                      PV_OPEN);
    return true;
}

static pv_take take_from(const pv_overdub *overdub, const pv_mark *mark) {
    const int fade = fade_length(overdub);
    const double whole = floor(mark->position);
    pv_take take = {.is_on = true, .first = *mark, .latest = *mark, .left = -1};
    take.place = moved(&take, (int64_t)whole, -fade);
    take.time = (double)(overdub->next_mark * PV_MARK_EVERY) +
                (whole - mark->position) / mark->speed - fade / fabs(mark->speed);
    return take;
}

static void look_for_take(pv_overdub *overdub, const pv_trail *trail) {
    const int64_t oldest = trail->newest - trail->room / 2;
    if (overdub->next_mark < oldest) {
        overdub->next_mark = oldest;
        overdub->interrupted.is_on = false;
    }
    if (overdub->interrupted.is_on) {
        overdub->interrupted.is_on = !begin(overdub, trail, overdub->interrupted);
        return;
    }
    for (; overdub->next_mark < trail->newest; overdub->next_mark++) {
        const pv_mark *mark = pv_trail_at(trail, overdub->next_mark);
        if (mark->punch.layer && pv_overdub_can_follow(overdub, mark->speed)) {
            begin(overdub, trail, take_from(overdub, mark));
            return;
        }
    }
}

// Moves the take's time on, to when the playhead had gone a tick further. Before its first mark and
// after its last, the speed is taken to hold.
static void follow_trail(pv_overdub *overdub, const pv_trail *trail) {
    pv_take *take = &overdub->take;
    double distance = TICK;
    while (take->left < 0) {
        const double mark_time = (double)(overdub->next_mark * PV_MARK_EVERY);
        const double to_mark = (mark_time - take->time) * fabs(take->latest.speed);
        const pv_mark *mark = pv_trail_at(trail, overdub->next_mark);
        if (to_mark >= distance)
            break;
        distance -= to_mark;
        take->time = mark_time;
        if (overdub->next_mark < trail->newest && continues(overdub, mark)) {
            take->latest = *mark;
            overdub->next_mark++;
        } else {
            // The punch, or the jump, came at some time before the mark after this.
            take->left = TICK - (int)distance + fade_length(overdub) + SLOPE +
                         (int)(PV_MARK_EVERY * fabs(take->latest.speed));
        }
    }
    take->time += distance / fabs(take->latest.speed);
}

// Works out how the tick is to change the loop, and moves the take's place on.
static void take_in_tick(pv_overdub *overdub, const pv_reel *reel) {
    pv_take *take = &overdub->take;
    // A lap shorter than the slope would have the same sound taken out again before it had gone.
    const int64_t lap = take->first.lap_end - take->first.lap_start;
    const float settled = lap > 0 && lap < SLOPE ? (float)lap / SLOPE : 1;
    const float fade = (float)fade_length(overdub),
                loss = settled * (1 - take->latest.punch.feedback);
    memmove(overdub->places, overdub->places + TICK, (SLOPE - TICK) * sizeof *overdub->places);
    for (int c = 0; c < overdub->settings.channels; c++)
        pv_copy(overdub->changes[c], overdub->changes[c] + TICK, SLOPE - TICK);
    for (int i = 0; i < TICK; i++, take->place = moved(take, take->place, 1)) {
        const float gain = pv_fade((float)(take->done + i) / fade) *
                           (take->left < 0 ? 1 : pv_fade((float)(take->left - SLOPE - i) / fade));
        overdub->places[SLOPE - TICK + i] = take->place;
        for (int c = 0; c < overdub->settings.channels; c++) {
            float old;
            pv_reel_read(reel, c, reel->start + take->place, 1, &old);
            overdub->changes[c][SLOPE - TICK + i] =
                gain * (settled * overdub->tick[c][i] - loss * old);
        }
    }
}

// Makes the part of each change that falls due in this tick.
static void write_slope(const pv_overdub *overdub, pv_reel *reel) {
    for (int i = 0; i < SLOPE; i++) {
        const float age = (float)(SLOPE - i), full = SLOPE - TICK;
        const float share = pv_fade(age / full) - pv_fade((age - TICK) / full);
        float *frame = pv_reel_frame(reel, reel->start + overdub->places[i]);
        for (int c = 0; frame && c < overdub->settings.channels; c++)
            frame[c * PV_REEL_PAGE] =
                pv_sane(frame[c * PV_REEL_PAGE] + share * overdub->changes[c][i]);
    }
}

// The stretcher's own fade-out must not be heard in the next take.
static void fall_silent(pv_overdub *overdub) {
    pv_stretcher_stop(overdub->inverse);
    for (int done = 0; done < 2 * fade_length(overdub); done += TICK)
        pv_stretcher_process(overdub->inverse, NULL, NULL, overdub->tick, TICK);
}

static void make_tick(pv_overdub *overdub, const pv_trail *trail, pv_layers *layers) {
    pv_take *take = &overdub->take;
    const double from = take->time;
    follow_trail(overdub, trail);
    pv_stretcher_ramp_speed(overdub->inverse, inverse_speed(overdub, TICK / (take->time - from)),
                            0);
    pv_stretcher_ramp_transpose(overdub->inverse, -take->latest.semitones, 0);
    pv_stretcher_process(overdub->inverse, NULL, NULL, overdub->tick, TICK);
    // Overdubs that were begun since then lie over it, and so hold it too.
    const pv_layer *own = pv_layers_find(layers, take->first.punch.layer);
    take_in_tick(overdub, own ? &own->reel : &(pv_reel){0});
    for (int i = 0; own && i < layers->count; i++)
        if (layers->stack[i].id >= own->id && layers->stack[i].origin == own->origin)
            write_slope(overdub, &layers->stack[i].reel);
    for (int i = 0; i < SLOPE; i++)
        overdub->has_changed_end |= overdub->places[i] == take->first.lap_start ||
                                    overdub->places[i] == take->first.lap_end - 1;
    take->done = pv_min(take->done + TICK, fade_length(overdub));
    take->is_on = take->left < 0 || take->left > TICK;
    take->left -= take->left < 0 ? 0 : TICK;
    if (!take->is_on)
        fall_silent(overdub);
}

bool pv_overdub_work(pv_overdub *overdub, const pv_trail *trail, pv_layers *layers) {
    pv_take *take = &overdub->take;
    overdub->has_changed_end = false;
    if (!take->is_on)
        look_for_take(overdub, trail);
    if (take->is_on && take->left < 0 && meets_playhead(overdub, trail, take)) {
        overdub->interrupted = *take; // which will fade in where it now fades out
        for (take->left = fade_length(overdub) + SLOPE; take->is_on;)
            make_tick(overdub, trail, layers);
    }
    const int most = (int)ceil(CATCHING_UP * fabs(take->latest.speed) * PV_MARK_EVERY / TICK);
    for (int i = 0; i < most && take->is_on && has_lead(overdub, trail, &take->latest, take->time);
         i++)
        make_tick(overdub, trail, layers);
    return overdub->has_changed_end;
}

bool pv_overdub_is_writing(const pv_overdub *overdub, const pv_trail *trail, int layer) {
    const pv_take *take = overdub->take.is_on ? &overdub->take : &overdub->interrupted;
    bool is_writing = take->is_on && take->first.punch.layer <= layer;
    for (int64_t i = overdub->next_mark; i <= trail->newest && !is_writing; i++) {
        const int marked = pv_trail_at(trail, i)->punch.layer;
        is_writing = marked && marked <= layer;
    }
    return is_writing;
}
