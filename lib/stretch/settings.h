// Everything about a stretcher that is a setting, and its limits.
#ifndef PV_STRETCH_SETTINGS_H
#define PV_STRETCH_SETTINGS_H

#include <stdbool.h>

enum {
    PV_MOST_CHANNELS = 64,
    PV_SMALLEST_WINDOW = 128,
    PV_LARGEST_WINDOW = 65536,
    PV_LARGEST_OVERLAP = 32,
    PV_FASTEST_SPEED = 100,
    PV_MOST_SEMITONES = 48,
    PV_MOST_MAP_POINTS = 16384,
    PV_MOST_FREQ_PAIRS = 512,
    PV_MOST_PARTIALS = 2048,
    PV_MOST_ITERATIONS = 200,
    PV_LONGEST_BUFFER_MS = 3600000,
    PV_LEAST_DELAY_MS = 6,
    PV_LONGEST_DELAY_MS = 10000,
};

#define PV_LONGEST_STRETCH 1e9

// How far the channels share their phase changes.
enum { PV_CHANNELS_AUTO, PV_CHANNELS_TOGETHER, PV_CHANNELS_APART };

enum { PV_SINES, PV_NOISE, PV_ATTACKS, PV_PARTS };

// Moves each partial along the line through these points. Past the ends their ratios hold.
typedef struct {
    int count;
    float pairs[PV_MOST_FREQ_PAIRS][2]; // from and to, in Hz; the first must rise
} pv_freq_map;

// What a mode reads afresh for every frame.
typedef struct {
    double mix[PV_PARTS];
    double formant_shift; // semitones
    double freq_shift;    // Hz
    double warp;          // of the partial series; 1 leaves it alone
    double beta;          // of scaled locking; 0 follows the stretch
    double range;         // dB below the strongest peak
    int npeak;            // the most peaks in a frame
    int min_points, max_gap;
    int iterations;
    bool formant;
    pv_freq_map freq_map;
} pv_tone;

// Start from pv_stretch_defaults(), so that fields added later have their default too.
typedef struct {
    // Fixed at creation.
    int channels;
    bool live, scrub;
    bool sync;      // a phase signal moves the playhead round the loop
    bool rendering; // a mode may then look at the whole sound; see pv_deck_lateness

    // Changing one of these allocates, and crossfades.
    double rate;
    double source_rate; // 0 is `rate`
    double buffer_ms;   // how far back live input is kept
    double delay_ms;    // the most by which live input is delayed; 0 follows the window
    int mode;           // see pv_mode_name
    int transients;     // see pv_transients_name
    int size;           // of the window; 0 follows the mode and the rate
    int overlap;
    int seed;

    double speed;
    double transpose;  // semitones
    bool freeze, loop; // the first use of `loop`, or of its range or fade, allocates
    pv_tone tone;

    // The loop's ends in ms, in either order; 0 and 0 make it the range. Live, they count back from
    // the last pv_stretcher_replay.
    double loop_range[2];
    // If not 0, the speed is set so that the loop, or else the range, lasts this many ms: now, and
    // whenever that length changes other than by the loop's being switched off.
    double duration_ms;
    // Playing starts, stops and jumps with the very next sample, and not with the next multiple of
    // 64. Jumps never glide.
    bool exact;
    int linking; // of the channels; see pv_linking_name. Changing it allocates, and crossfades
    // If not 0, each lap of the loop begins this many ms before the last one ends, up to half of
    // it.
    double loop_fade_ms;
} pv_stretch_settings;

pv_stretch_settings pv_stretch_defaults(void);

// The rate that the source is taken to have.
double pv_source_rate(const pv_stretch_settings *settings);

// Names by index; NULL past the last.
const char *pv_mode_name(int index);
const char *pv_transients_name(int index);
const char *pv_linking_name(int index);

// NULL, or why these settings do not go together.
const char *pv_stretch_conflict(const pv_stretch_settings *settings);

typedef struct {
    char text[100];
} pv_reason;

// NULL, or `reason`, which then names the least delay that the mode and the rate allow. A stretcher
// that is created with less, or moved to such a rate, takes that least.
const char *pv_stretch_delay_conflict(const pv_stretch_settings *settings, pv_reason *reason);

#endif
