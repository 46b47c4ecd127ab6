// Stretches one sound file as `render` would, but straight into another, so at any length.
// lib/make/stretch.sh starts it, having checked the files' names and the form of the settings.
#include "command.h"

#include "dsp/numbers.h"
#include "file/writer.h"
#include "stretch/rendition.h"

#include <stdarg.h>
#include <stdio.h>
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

static void write_all(const pv_writing *writing, pv_rendition *rendition, const input *in,
                      progress bar) {
    static float apart[PV_MOST_CHANNELS][PV_RENDITION_PIECE],
        interleaved[PV_MOST_CHANNELS * PV_RENDITION_PIECE];
    const int channels = writing->channels;
    float *pieces[PV_MOST_CHANNELS];
    pv_file_error error;
    for (int c = 0; c < channels; c++)
        pieces[c] = apart[c];
    pv_writer *writer = pv_writer_open(writing, &error);
    double finished = writer ? 0 : -1;
    while (finished == 0 && rendition->made < rendition->length) {
        const int count = pv_rendition_work(rendition, pieces);
        input_follow(in, rendition->stretcher);
        for (int c = 0; c < channels; c++)
            for (int i = 0; i < count; i++)
                interleaved[i * channels + c] = apart[c][i];
        finished = pv_writer_write(writer, interleaved, count, &error) ? 0 : -1;
        show(&bar, pv_rendition_progress(rendition));
    }
    while (finished >= 0 && finished < 1)
        finished = pv_writer_finish(writer, &error);
    if (finished < 0)
        fail("cannot write %s: %s", writing->name, error.text);
    if (pv_writer_cut_db(writer) > 0)
        printf("pvtsm: the result would clip, so it is turned down by %.2g dB\n",
               pv_writer_cut_db(writer));
    pv_writer_close(writer);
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

    input in = input_open(argv[IN]);
    const int rate = pv_writer_rate(argv[OUT], in.facts.rate);
    settings.channels = in.facts.channels;
    settings.source_rate = pv_clamp(in.facts.rate, PV_LOWEST_RATE, PV_HIGHEST_RATE);
    settings.rate = settings.source_rate * rate / in.facts.rate;
    pv_rendition rendition;
    const char *refusal =
        pv_rendition_create(&rendition, settings, &(pv_timemap){0}, input_source(&in));
    if (refusal)
        fail("%s", refusal);
    pv_file_error unheeded;
    const pv_writing writing = {.name = argv[OUT],
                                .draft = argv[DRAFT],
                                .spool = argv[SPOOL],
                                .channels = settings.channels,
                                .rate = rate,
                                .frames = rendition.length,
                                .room = 1024 * strtod(argv[FREE_KILOBYTES], NULL),
                                .model = in.file ? pv_reader_open(argv[IN], &unheeded) : NULL,
                                .scale = stretch * rate / in.facts.rate,
                                .semitones = settings.transpose};
    const progress bar = {.shown =
                              rendition.length + in.facts.frames > LONG_JOB / settings.channels,
                          .on_terminal = !strcmp(argv[TERMINAL], "yes")};
    write_all(&writing, &rendition, &in, bar);
    pv_reader_close(writing.model);
    pv_rendition_destroy(&rendition);
    input_close(&in);
    return 0;
}
