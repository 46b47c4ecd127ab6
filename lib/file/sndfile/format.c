// Chooses the container by the file's name, and the kind of sample by the model's.
#include "file/sndfile/model.h"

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

// The model's encoding, and then what to write in order of preference. The last row takes all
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
    return 0;
}

int pv_writer_rate(const char *name, int rate) {
    static const int opus[] = {8000, 12000, 16000, 24000, 48000, 0};
    static const int mp3[] = {8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 0};
    const int encoding = encoding_of(container_for(name));
    const int *allowed = encoding == SF_FORMAT_OPUS             ? opus
                         : encoding == SF_FORMAT_MPEG_LAYER_III ? mp3
                                                                : NULL;
    while (allowed && *allowed < rate && allowed[1])
        allowed++;
    return allowed ? *allowed : rate;
}

int pv_format_for(const pv_writing *writing, const pv_sound *model, pv_file_error *error) {
    const int like = model ? encoding_of(model->info.format) : SF_FORMAT_FLOAT;
    int container = container_for(writing->name), row = 0;
    if (!container)
        return pv_file_fail(error, "the endings that can be written are " ENDINGS);
    if (container == SF_FORMAT_WAV && model && pv_names_its_speakers(model))
        container = SF_FORMAT_WAVEX;
    while (row < PV_COUNT(encodings) - 1 && encodings[row][0] != like)
        row++;
    SF_INFO trial = {.samplerate = writing->rate, .channels = writing->channels};
    for (int choice = 1; choice < PV_COUNT(*encodings); choice++) {
        trial.format = container | (encoding_of(container) ? 0 : encodings[row][choice]);
        if (sf_format_check(&trial))
            return trial.format;
    }
    return pv_file_fail(error, "that format cannot hold %d channels; .wav can", writing->channels);
}

int pv_format_bytes(int format) {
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

bool pv_format_is_pcm(int format) {
    return encoding_of(format) >= SF_FORMAT_PCM_S8 && encoding_of(format) <= SF_FORMAT_PCM_U8;
}

bool pv_format_clips(int format) {
    return encoding_of(format) != SF_FORMAT_FLOAT && encoding_of(format) != SF_FORMAT_DOUBLE;
}

bool pv_format_ends_at_4_gb(int format) {
    const int container = format & SF_FORMAT_TYPEMASK;
    return container == SF_FORMAT_WAV || container == SF_FORMAT_WAVEX ||
           container == SF_FORMAT_AIFF || container == SF_FORMAT_AU;
}
