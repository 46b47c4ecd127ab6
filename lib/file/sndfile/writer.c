// In a format that clips, the sound waits in a spool until its peak is known.
#include "file/sndfile/model.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"
#include "stretch/settings.h"

#include <errno.h>
#include <stdlib.h>

#define LARGEST_SMALL_FILE 4.29e9 // bytes: 4 GB, less a header
#define ROUNDING 1e-5f            // a peak this little over full scale is only the arithmetic's
enum { PIECE = 1024 };            // frames

struct pv_writer {
    pv_sound sound;
    FILE *file, *spool;
    int64_t spooled, unspooled; // frames
    float peak;
    float piece[PIECE * PV_MOST_CHANNELS];
};

static bool has_room(const pv_writing *writing, int format, pv_file_error *error) {
    const double samples = (double)writing->frames * writing->channels;
    const double bytes = samples * pv_format_bytes(format);
    if (pv_format_ends_at_4_gb(format) && bytes > LARGEST_SMALL_FILE)
        return pv_file_fail(
            error, "the result would pass 4 GB; give it a name that ends in .caf, .w64 or .rf64");
    return bytes + (pv_format_clips(format) ? samples * sizeof(float) : 0) <= writing->room ||
           pv_file_fail(error, "there is too little room on the disk");
}

static bool begin(pv_writer *writer, const pv_writing *writing, pv_file_error *error) {
    if (!pv_has_sndfile(error))
        return false;
    const pv_sound *model = writing->model ? pv_reader_as_model(writing->model) : NULL;
    const SF_INFO info = {.samplerate = writing->rate,
                          .channels = writing->channels,
                          .format = pv_format_for(writing, model, error)};
    if (!info.format || !has_room(writing, info.format, error))
        return false;
    if (!(writer->file = pv_disk_open(writing->draft, true)) ||
        (pv_format_clips(info.format) && !(writer->spool = pv_disk_open(writing->spool, true))))
        return pv_file_fail(error, "%s", strerror(errno));
    if (!pv_sound_open(&writer->sound, writer->file, NULL, info))
        return pv_file_fail(error, "not at %d Hz (%s)", info.samplerate,
                            pv_sound_trouble(&writer->sound));
    sf_command(writer->sound.handle, SFC_SET_CLIPPING, NULL, SF_TRUE);
    if (model)
        pv_copy_tags(&writer->sound, model, writing);
    return true;
}

pv_writer *pv_writer_open(const pv_writing *writing, pv_file_error *error) {
    pv_writer *writer = calloc(1, sizeof *writer);
    if (writer ? begin(writer, writing, error) : pv_file_fail(error, "out of memory"))
        return writer;
    pv_writer_close(writer);
    return NULL;
}

static bool encode(pv_writer *writer, const float *interleaved, int frames, pv_file_error *error) {
    pv_sound *sound = &writer->sound;
    return (sf_writef_float(sound->handle, interleaved, frames) == frames && !sound->failure) ||
           pv_file_fail(error, "%s", pv_sound_trouble(sound));
}

static size_t frame_bytes(const pv_writer *writer) {
    return (size_t)writer->sound.info.channels * sizeof(float);
}

bool pv_writer_write(pv_writer *writer, const float *interleaved, int frames,
                     pv_file_error *error) {
    if (!writer->spool)
        return encode(writer, interleaved, frames, error);
    writer->peak =
        pv_maxf(writer->peak, pv_peak_of(interleaved, frames * writer->sound.info.channels));
    writer->spooled += frames;
    return fwrite(interleaved, frame_bytes(writer), (size_t)frames, writer->spool) ==
               (size_t)frames ||
           pv_file_fail(error, "%s", strerror(errno));
}

double pv_writer_cut_db(const pv_writer *writer) {
    return writer->peak > 1 + ROUNDING ? 20 * log10f(writer->peak) : 0;
}

static bool unspool_a_piece(pv_writer *writer, pv_file_error *error) {
    const int format = writer->sound.info.format;
    const int frames = (int)fmin(PIECE, (double)(writer->spooled - writer->unspooled));
    const float gain = pv_writer_cut_db(writer) > 0 ? 1 / writer->peak : 1;
    const float steps = ldexpf(1, 8 * pv_format_bytes(format) - 1);
    const bool rounds = pv_format_is_pcm(format); // libsndfile would round downwards
    if ((!writer->unspooled && !pv_disk_seek(writer->spool, 0, SEEK_SET)) ||
        fread(writer->piece, frame_bytes(writer), (size_t)frames, writer->spool) != (size_t)frames)
        return pv_file_fail(error, "%s", strerror(errno));
    for (int i = 0; i < frames * writer->sound.info.channels; i++) {
        const float sample = pv_clampf(gain * writer->piece[i], -1, 1);
        writer->piece[i] = rounds ? rintf(sample * steps) / steps : sample;
    }
    pv_sound_order_channels(&writer->sound, writer->piece, frames, false);
    writer->unspooled += frames;
    return encode(writer, writer->piece, frames, error);
}

double pv_writer_finish(pv_writer *writer, pv_file_error *error) {
    if (writer->unspooled < writer->spooled) {
        const double done = (double)writer->unspooled / (double)writer->spooled;
        return unspool_a_piece(writer, error) ? done : -1;
    }
    const bool is_whole = pv_sound_close(&writer->sound), is_closed = fclose(writer->file) == 0;
    writer->file = NULL;
    if (is_whole && is_closed)
        return 1;
    pv_file_fail(error, "%s", is_whole ? strerror(errno) : pv_sound_trouble(&writer->sound));
    return -1;
}

void pv_writer_close(pv_writer *writer) {
    if (!writer)
        return;
    pv_sound_close(&writer->sound);
    if (writer->file)
        fclose(writer->file);
    if (writer->spool)
        fclose(writer->spool);
    free(writer);
}
