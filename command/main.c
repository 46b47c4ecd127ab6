// Stretches one sound file as `render` would, but straight into another, so at any length.
// lib/make/stretch.sh starts it, having checked the files' names and the form of the settings.
#include "command.h"

#include "dsp/numbers.h"
#include "stretch/stretcher.h"

#include <stdarg.h>
#include <stdlib.h>

enum { IN = 1, OUT, DRAFT, SPOOL, FREE_KILOBYTES, STRETCH, TRANSPOSE, MODE, TERMINAL, ARGUMENTS };
enum { LONG_JOB = 1 << 20 }; // samples in and out, over all channels: some 12 s of stereo

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("pvtsm: ", stderr);
    vfprintf(stderr, format, arguments); // NOLINT(clang-analyzer-valist.Uninitialized): it is
    fputs("\n", stderr);
    va_end(arguments);
    exit(1);
}

static double number(const char *label, const char *text, double least, double most) {
    const double value = strtod(text, NULL);
    if (!(value >= least && value <= most))
        fail("%s=%s: takes a number from %g to %g", label, text, least, most);
    return value;
}

static int mode_named(const char *name) {
    char all[512] = "";
    for (int mode = 0; pv_mode_name(mode); mode++) {
        if (!strcmp(name, pv_mode_name(mode)))
            return mode;
        snprintf(all + strlen(all), sizeof all - strlen(all), " %s", pv_mode_name(mode));
    }
    fail("MODE=%s: takes one of%s", name, all);
}

typedef struct {
    bool shown, on_terminal;
    int percent;
} progress;

// A terminal has one line that is written over; a log gets a line for every tenth.
static void show(progress *bar, double done) {
    const int step = bar->on_terminal ? 1 : 10, percent = (int)(100 * done) / step * step;
    if (!bar->shown || percent <= bar->percent)
        return;
    bar->percent = percent;
    printf("pvtsm: %3d%%%c", percent, bar->on_terminal && percent < 100 ? '\r' : '\n');
    fflush(stdout);
}

static void play_into(output *out, pv_stretcher *stretcher, int64_t frames, progress bar) {
    static float apart[PV_MOST_CHANNELS][PIECE], interleaved[PV_MOST_CHANNELS * PIECE];
    const int channels = out->info.channels;
    const int64_t late = pv_stretcher_lateness(stretcher);
    float *pieces[PV_MOST_CHANNELS];
    for (int c = 0; c < channels; c++)
        pieces[c] = apart[c];
    pv_stretcher_play(stretcher, PV_OPEN, PV_OPEN);
    for (int64_t at = -late; at < frames;) {
        const int count = (int)fmin(PIECE, (double)(at < 0 ? -at : frames - at));
        pv_stretcher_process(stretcher, NULL, NULL, pieces, count);
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < count; i++)
                interleaved[i * channels + c] = apart[c][i];
        if (at >= 0)
            output_write(out, interleaved, count);
        at += count;
        show(&bar, (double)(late + at) / (double)(late + frames));
    }
}

int main(int argc, char **argv) {
    if (argc != ARGUMENTS)
        fail("this program is for `make stretch` to run");
    const double stretch =
        number("STRETCH", argv[STRETCH], 1.0 / PV_FASTEST_SPEED, PV_LONGEST_STRETCH);
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.speed = 1 / stretch;
    settings.transpose =
        number("TRANSPOSE", argv[TRANSPOSE], -PV_MOST_SEMITONES, PV_MOST_SEMITONES);
    settings.mode = mode_named(argv[MODE]);
    settings.rendering = true;

    sound input = sound_read(argv[IN]);
    settings.channels = input.info.channels;
    settings.rate = pv_clamp(input.info.samplerate, PV_LOWEST_RATE, PV_HIGHEST_RATE);
    const int64_t frames = (int64_t)pv_clamp(pv_whole_samples((double)input.info.frames * stretch),
                                             1, (double)(INT64_MAX / 2));
    const destination where = {argv[OUT], argv[DRAFT], argv[SPOOL],
                               1024 * strtod(argv[FREE_KILOBYTES], NULL)};
    output out = output_open(where, &input.info, frames);
    pv_stretcher *stretcher = pv_stretcher_create(&settings, sound_source(&input));
    if (!stretcher)
        fail("out of memory");
    const progress bar = {.shown = frames + input.info.frames > LONG_JOB / settings.channels,
                          .on_terminal = !strcmp(argv[TERMINAL], "yes")};
    play_into(&out, stretcher, frames, bar);
    output_close(&out);
    pv_stretcher_destroy(stretcher);
    free(input.samples);
    return 0;
}
