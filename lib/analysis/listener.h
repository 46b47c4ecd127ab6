// The listener looks for all that detanalysis~ reports about one channel, frame by frame: peaks
// (through the peak finder), level, tracks, pitch and notes, in its user's units.
#ifndef PV_LISTENER_H
#define PV_LISTENER_H

#include "analysis/finder.h"
#include "analysis/notes.h"
#include "analysis/tracker.h"

enum { PV_MOST_PEAKS = 2048, PV_MOST_PITCHES = 16 };

// What is worked out besides the peaks and the level, as bits.
enum {
    PV_WANTS_TRACKS = 1 << 0,
    PV_WANTS_PITCH = 1 << 1,
    PV_WANTS_PITCHES = 1 << 2,
    PV_WANTS_CENTRED = 1 << 3, // the pitch at the frame's middle, and not as near its end as can be
};

#define PV_QUIETEST_NOTE_DB 50 // as in sigmund~, while minpower is not set

// docs/detanalysis.md gives their meanings. They may differ from one frame to the next.
typedef struct {
    double rate;
    int npeak, criteria, estimator;
    double minfreq, maxfreq, minpower, range, depth, weights[3];
    int minpoints, maxgap;
    int npitch;
    double quality, amppowerlaw, nharmonics[2];
    double vibrato, stabletime, growth;
    bool gates_only_notes; // what minpower does in sigmund~
} pv_analysis_settings;

pv_analysis_settings pv_analysis_defaults(void);

// How many samples after a frame's end the settings need: 0, or a quarter of the frame.
int pv_analysis_lookahead(const pv_analysis_settings *settings, int size);

// Pitches are MIDI or PV_NO_PITCH; levels are Pd's decibels, where an RMS of 1 is 100.
typedef struct {
    const pv_snapshot *frame;
    const pv_peaks *peaks;
    float hertz_per_bin;
    float level_db;
    const pv_track *tracks; // empty from npeak on
    int slots;              // in `tracks`; any above them are empty too
    float pitch, note;
    int pitch_count;
    float pitches[PV_MOST_PITCHES], pitch_levels_db[PV_MOST_PITCHES];
    float quality, evenness; // of `pitch`; 0 when there is none
    float centre;            // of its vibrato
} pv_analysis;

// Where a frame lies. The samples can be read for a quarter of a frame on either side.
typedef struct {
    const float *samples;
    int lag;     // to the frame that phases are compared with: size / 4 if there is sound there
    int advance; // since the last frame
    int past; // samples that can be read before the frame, if more; low pitches need three frames
} pv_excerpt;

typedef struct pv_listener pv_listener;

// `size` is a power of two, 64 or more.
pv_listener *pv_listener_create(pv_arena *arena, int size, unsigned wants);

// The first forgets what the criteria have learnt, and the second the tracks and the note.
void pv_listener_clear_peaks(pv_listener *listener);
void pv_listener_clear_tracks(pv_listener *listener);

// Fills in the frame, the peaks and the level. The result is good until the next call.
const pv_analysis *pv_listener_find(pv_listener *listener, pv_excerpt excerpt,
                                    const pv_analysis_settings *settings);

// Ranks those peaks, and adds what else is wanted. `advance` is since the last call of this.
const pv_analysis *pv_listener_follow(pv_listener *listener, int advance,
                                      const pv_analysis_settings *settings);

// The peak as cosine * cos(w n) + sine * sin(w n), with n counted from the frame's first sample.
void pv_peak_components(const pv_peak *peak, float *cosine, float *sine);

#endif
