// Writes the result. In a format that clips, it waits in a spool until its peak is known.
#include "command.h"

#include "dsp/numbers.h"
#include "stretch/settings.h"

#define LARGEST_SMALL_FILE 4.29e9 // bytes: 4 GB, less a header
#define ROUNDING 1e-5f            // a peak this little over full scale is only the arithmetic's

static void check_room(const output *out, int64_t frames) {
    const int format = out->info.format;
    const double samples = (double)frames * out->info.channels;
    const double bytes = samples * format_bytes(format);
    if (format_ends_at_4_gb(format) && bytes > LARGEST_SMALL_FILE)
        fail("cannot write %s: the result would pass 4 GB; give OUT a name that ends in .caf, .w64 "
             "or .rf64",
             out->where.name);
    if (bytes + (format_clips(format) ? samples * sizeof(float) : 0) > out->where.room)
        fail("cannot write %s: there is too little room on the disk", out->where.name);
}

static SNDFILE *open_file(const output *out, const char *path, int mode, int format) {
    SF_INFO info = out->info;
    info.format = format;
    SNDFILE *file = sf_open(path, mode, &info);
    if (!file)
        fail("cannot write %s at %d Hz: %s", out->where.name, info.samplerate, sf_strerror(NULL));
    return file;
}

output output_open(destination where, const SF_INFO *input, int64_t frames) {
    output out = {.where = where,
                  .info = {.samplerate = input->samplerate,
                           .channels = input->channels,
                           .format = format_for(where.name, input)}};
    check_room(&out, frames);
    out.file = open_file(&out, where.draft, SFM_WRITE, out.info.format);
    sf_command(out.file, SFC_SET_CLIPPING, NULL, SF_TRUE);
    if (format_clips(out.info.format))
        out.spool = open_file(&out, where.spool, SFM_RDWR, SF_FORMAT_RAW | SF_FORMAT_FLOAT);
    return out;
}

static void write_to(const output *out, SNDFILE *file, const float *interleaved,
                     sf_count_t frames) {
    if (sf_writef_float(file, interleaved, frames) != frames)
        fail("cannot write %s: %s", out->where.name, sf_strerror(file));
}

void output_write(output *out, const float *interleaved, int frames) {
    for (int i = 0; i < frames * out->info.channels; i++)
        out->peak = pv_maxf(out->peak, fabsf(interleaved[i]));
    write_to(out, out->spool ? out->spool : out->file, interleaved, frames);
}

static void empty_spool(const output *out) {
    static float piece[PIECE * PV_MOST_CHANNELS];
    const float gain = out->peak > 1 + ROUNDING ? 1 / out->peak : 1;
    const float steps = ldexpf(1, 8 * format_bytes(out->info.format) - 1);
    const bool rounds = format_is_pcm(out->info.format); // libsndfile would round downwards
    if (gain < 1)
        printf("pvtsm: the result would clip, so it is turned down by %.2g dB\n",
               20 * log10f(out->peak));
    sf_seek(out->spool, 0, SEEK_SET);
    for (sf_count_t frames; (frames = sf_readf_float(out->spool, piece, PIECE)) > 0;) {
        for (int i = 0; i < frames * out->info.channels; i++) {
            const float sample = pv_clampf(gain * piece[i], -1, 1);
            piece[i] = rounds ? rintf(sample * steps) / steps : sample;
        }
        write_to(out, out->file, piece, frames);
    }
    if (sf_error(out->spool))
        fail("cannot write %s: %s", out->where.name, sf_strerror(out->spool));
    sf_close(out->spool);
}

void output_close(output *out) {
    if (out->spool)
        empty_spool(out);
    const int error = sf_close(out->file);
    if (error)
        fail("cannot write %s: %s", out->where.name, sf_error_number(error));
}
