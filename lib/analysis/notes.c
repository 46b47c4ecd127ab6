#include "analysis/notes.h"

#include "dsp/numbers.h"

#define STEP_MARGIN 0.95f     // so that a step of just twice the vibrato is a new note
#define LONGEST_BREAK_MS 30   // without a pitch, within one note
#define SLOWEST_GROWTH_MS 200 // a rise of growth_db that takes longer is a crescendo

static bool is_attacked_again(pv_notes *notes, float level_db, float ms, float growth_db) {
    const bool attacked = notes->past_attack && level_db > notes->trough_db + growth_db;
    notes->trough_db =
        notes->past_attack
            ? pv_minf(level_db, notes->trough_db + growth_db * ms / SLOWEST_GROWTH_MS)
            : level_db;
    notes->past_attack =
        !attacked && notes->sounding && (notes->past_attack || level_db <= notes->last_db);
    notes->last_db = level_db;
    return attacked;
}

static void extend_run(pv_notes *notes, float pitch, float level_db, float ms, float vibrato) {
    const float low = pv_minf(notes->run.low, pitch), high = pv_maxf(notes->run.high, pitch);
    if (notes->run.started && high - low <= 2 * STEP_MARGIN * vibrato) {
        notes->run.low = low;
        notes->run.high = high;
        notes->run.ms += ms;
    } else {
        memset(&notes->run, 0, sizeof notes->run);
        notes->run.low = notes->run.high = pitch;
        notes->run.started = true;
    }
    const double power = pow(10, 0.1 * level_db);
    notes->run.sum += power * pitch;
    notes->run.weight += power;
    notes->run.loudest_db = pv_maxf(notes->run.loudest_db, level_db);
}

float pv_notes_update(pv_notes *notes, float pitch, float level_db, float ms,
                      const pv_note_rules *rules) {
    const bool attacked = is_attacked_again(notes, level_db, ms, rules->growth_db);
    notes->unpitched_ms = pitch == PV_NO_PITCH ? notes->unpitched_ms + ms : 0;
    if (attacked || notes->unpitched_ms > LONGEST_BREAK_MS)
        notes->sounding = notes->run.started = false;
    if (pitch == PV_NO_PITCH)
        return PV_NO_PITCH;

    extend_run(notes, pitch, level_db, ms, rules->vibrato);
    if (notes->run.settled || notes->run.ms + ms < rules->stable_ms ||
        notes->run.loudest_db < rules->least_db)
        return PV_NO_PITCH;
    notes->run.settled = true;
    const float mean = (float)(notes->run.sum / notes->run.weight);
    if (notes->sounding && fabsf(mean - notes->note) <= rules->vibrato)
        return PV_NO_PITCH; // back on the same note, after a stray frame
    notes->sounding = true;
    notes->past_attack = false;
    return notes->note = mean;
}
