#include "command.h"

#include "dsp/numbers.h"
#include "stretch/settings.h"

#include <stdlib.h>

// Where the next piece can go.
static float *make_room(sound *input, size_t *room, const char *name) {
    const size_t channels = (size_t)input->info.channels, frames = (size_t)input->info.frames;
    if (frames + PIECE > *room) {
        *room += *room / 2 + PIECE;
        float *larger = *room > SIZE_MAX / channels / sizeof(float)
                            ? NULL
                            : realloc(input->samples, *room * channels * sizeof(float));
        if (!larger)
            fail("cannot read %s: it does not fit in memory", name);
        input->samples = larger;
    }
    return input->samples + frames * channels;
}

// Headers that were written to a pipe, and those of MP3, do not tell the true length.
static void read_to_the_end(SNDFILE *file, sound *input, const char *name) {
    const sf_count_t promised = input->info.frames;
    if (input->info.channels > PV_MOST_CHANNELS)
        fail("cannot read %s: it has %d channels, and the most is %d", name, input->info.channels,
             PV_MOST_CHANNELS);
    input->info.frames = 0;
    size_t room = 0;
    for (sf_count_t count = 1; count > 0 && !sf_error(file); input->info.frames += count)
        count = sf_readf_float(file, make_room(input, &room, name), PIECE);
    // A tag after the last frame upsets the decoder too, and does no harm.
    if (sf_error(file) && input->info.frames < promised)
        fail("cannot read %s: it is damaged after %.1f s (%s)", name,
             (double)input->info.frames / input->info.samplerate, sf_strerror(file));
}

// Pd can save an array as text: numbers alone, with no rate.
static bool read_numbers(sound *input, const char *name) {
    const char *ending = strrchr(name, '.');
    FILE *file = ending && !strcmp(ending, ".txt") ? fopen(name, "r") : NULL;
    if (!file)
        return false;
    input->info =
        (SF_INFO){.samplerate = (int)PV_REFERENCE_RATE, .channels = 1, .format = SF_FORMAT_FLOAT};
    size_t room = 0;
    while (fscanf(file, "%f%*[;,]", make_room(input, &room, name)) == 1)
        input->info.frames++;
    const bool all_numbers = feof(file);
    fclose(file);
    return all_numbers;
}

sound sound_read(const char *name) {
    sound input = {0};
    // To libsndfile, the name "-" means standard input.
    SNDFILE *file = sf_open(strcmp(name, "-") != 0 ? name : "./-", SFM_READ, &input.info);
    if (file) {
        read_to_the_end(file, &input, name);
        sf_close(file);
    } else if (!read_numbers(&input, name)) {
        fail("cannot read %s as a sound file: %s", name, sf_strerror(NULL));
    }
    if (!input.info.frames)
        fail("cannot read %s: there is no sound in it", name);
    return input;
}

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    const sound *input = owner;
    for (int64_t at = first; at < first + count; at++)
        *samples++ = at >= 0 && at < input->info.frames
                         ? pv_sane(input->samples[at * input->info.channels + channel])
                         : 0;
}

static int64_t length(void *owner) {
    return ((const sound *)owner)->info.frames;
}

pv_source sound_source(sound *input) {
    return (pv_source){read_channel, length, input};
}
