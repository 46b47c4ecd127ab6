// Chooses the container by the file's name, and the kind of sample by the input's.
#include "command.h"

#include "dsp/numbers.h"

#include <ctype.h>

#define ENDINGS ".wav, .aiff, .caf, .snd, .w64, .rf64, .flac, .ogg, .opus and .mp3"

// A container that comes with an encoding takes no other.
static const struct {
    const char *ending;
    int format;
} containers[] = {
    {"", SF_FORMAT_WAV},
    {".wav", SF_FORMAT_WAV},
    {".wave", SF_FORMAT_WAV},
    {".aif", SF_FORMAT_AIFF},
    {".aiff", SF_FORMAT_AIFF},
    {".aifc", SF_FORMAT_AIFF},
    {".caf", SF_FORMAT_CAF},
    {".snd", SF_FORMAT_AU},
    {".au", SF_FORMAT_AU},
    {".w64", SF_FORMAT_W64},
    {".rf64", SF_FORMAT_RF64},
    {".flac", SF_FORMAT_FLAC},
    {".ogg", SF_FORMAT_OGG | SF_FORMAT_VORBIS},
    {".oga", SF_FORMAT_OGG | SF_FORMAT_VORBIS},
    {".opus", SF_FORMAT_OGG | SF_FORMAT_OPUS},
    {".mp3", SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III},
};

// The input's encoding, and then what to write in order of preference. The last row takes all
// other encodings, which are lossy.
static const int encodings[][3] = {
    {SF_FORMAT_PCM_U8, SF_FORMAT_PCM_U8, SF_FORMAT_PCM_S8},
    {SF_FORMAT_PCM_S8, SF_FORMAT_PCM_S8, SF_FORMAT_PCM_U8},
    {SF_FORMAT_PCM_24, SF_FORMAT_PCM_24},
    {SF_FORMAT_PCM_32, SF_FORMAT_PCM_32, SF_FORMAT_PCM_24},
    {SF_FORMAT_FLOAT, SF_FORMAT_FLOAT, SF_FORMAT_PCM_24},
    {SF_FORMAT_DOUBLE, SF_FORMAT_DOUBLE, SF_FORMAT_PCM_24},
    {SF_FORMAT_ULAW, SF_FORMAT_ULAW, SF_FORMAT_PCM_16},
    {SF_FORMAT_ALAW, SF_FORMAT_ALAW, SF_FORMAT_PCM_16},
    {SF_FORMAT_ALAC_20, SF_FORMAT_PCM_24},
    {SF_FORMAT_ALAC_24, SF_FORMAT_PCM_24},
    {SF_FORMAT_ALAC_32, SF_FORMAT_PCM_32, SF_FORMAT_PCM_24},
    {SF_FORMAT_PCM_16, SF_FORMAT_PCM_16},
};

static int encoding_of(int format) {
    return format & SF_FORMAT_SUBMASK;
}

static bool same_but_for_case(const char *text, const char *lower) {
    while (*text && tolower((unsigned char)*text) == *lower)
        text++, lower++;
    return !*text && !*lower;
}

static int container_for(const char *name) {
    const char *slash = strrchr(name, '/'), *ending = strrchr(slash ? slash : name, '.');
    for (int i = 0; i < PV_COUNT(containers); i++)
        if (same_but_for_case(ending ? ending : "", containers[i].ending))
            return containers[i].format;
    fail("cannot write %s: the endings that can be written are " ENDINGS, name);
}

int format_for(const char *name, const SF_INFO *input) {
    const int container = container_for(name);
    int row = 0;
    while (row < PV_COUNT(encodings) - 1 && encodings[row][0] != encoding_of(input->format))
        row++;
    SF_INFO trial = *input;
    for (int choice = 1; choice < PV_COUNT(*encodings); choice++) {
        trial.format = container | (encoding_of(container) ? 0 : encodings[row][choice]);
        if (sf_format_check(&trial))
            return trial.format;
    }
    fail("cannot write %s: that format cannot hold %d channels; .wav can", name, input->channels);
}

int format_bytes(int format) {
    switch (encoding_of(format)) {
    case SF_FORMAT_DOUBLE:
        return 8;
    case SF_FORMAT_FLOAT:
    case SF_FORMAT_PCM_32:
        return 4;
    case SF_FORMAT_PCM_24:
        return 3;
    case SF_FORMAT_PCM_16:
        return 2;
    default:
        return 1;
    }
}

bool format_is_pcm(int format) {
    return encoding_of(format) >= SF_FORMAT_PCM_S8 && encoding_of(format) <= SF_FORMAT_PCM_U8;
}

bool format_clips(int format) {
    return encoding_of(format) != SF_FORMAT_FLOAT && encoding_of(format) != SF_FORMAT_DOUBLE;
}

bool format_ends_at_4_gb(int format) {
    const int container = format & SF_FORMAT_TYPEMASK;
    return container == SF_FORMAT_WAV || container == SF_FORMAT_AIFF || container == SF_FORMAT_AU;
}
