#include "file/sndfile/model.h"

#include "dsp/numbers.h"
#include "file/sndfile/parts.h"
#include "stretch/settings.h"

#include <errno.h>
#include <stdlib.h>

#define WARM_UP_SECONDS 0.3  // after a seek, until a lossy decoder gives what it would have given
#define OGG_PAGE_SECONDS 1.2 // more than one lasts
enum { MAJORITY = 3, MOST_VOTES = 7 };
enum { WITNESSES = 16 };     // frames that are compared
enum { LAST_BLOCK = 16384 }; // FLAC's decoder can take seconds to seek into it
enum { PIECE = 256, LOG_ROOM = 8192, NO_PART = -1 };

typedef struct {
    pv_part part;
    int64_t first, frames;
} section;

struct pv_reader {
    FILE *file;
    int64_t size;
    pv_file_facts facts;
    section *sections;
    int count;

    pv_sound sound;
    int open;   // the section that `sound` is of
    int64_t at; // in that
    float scratch[PIECE * PV_MOST_CHANNELS];
};

static int container_of(const pv_reader *reader) {
    return reader->sound.info.format & SF_FORMAT_TYPEMASK;
}

static bool is_lossy(const pv_reader *reader) {
    return container_of(reader) == SF_FORMAT_MPEG || container_of(reader) == SF_FORMAT_OGG;
}

static bool open_part(pv_reader *reader, pv_part part) {
    const pv_byte_range bytes = pv_part_bytes(part);
    pv_sound_close(&reader->sound);
    reader->open = NO_PART;
    reader->at = 0;
    return pv_sound_open(&reader->sound, reader->file, &bytes, (SF_INFO){0});
}

// Decodes and drops up to that many frames, and returns how many.
static int64_t skip(pv_reader *reader, int64_t count) {
    int64_t done = 0;
    for (sf_count_t got = 1; done < count && got > 0; done += got)
        got = sf_readf_float(reader->sound.handle, reader->scratch,
                             count - done < PIECE ? count - done : PIECE);
    reader->at += done;
    return done;
}

// Decodes up to `frame` from `from`, or from where it is if that lies between.
static bool approach(pv_reader *reader, int64_t from, int64_t frame) {
    const int index = reader->open;
    if ((reader->at > frame || reader->at < from) && from > 0 && reader->sound.info.seekable) {
        reader->at = sf_seek(reader->sound.handle, from, SEEK_SET);
    } else if (reader->at > frame) {
        if (!open_part(reader, reader->sections[index].part))
            return false;
        reader->open = index;
    }
    if (reader->at >= 0 && reader->at <= frame)
        skip(reader, frame - reader->at);
    return reader->at == frame;
}

// Some encoders, FFmpeg among them, stamp about one page in eight with a time that is 20 ms out,
// and a seek that lands on it is too. So it comes from several pages, until three lead to the same
// sound.
static bool approach_by_vote(pv_reader *reader, int64_t from, int64_t frame) {
    float seen[MOST_VOTES][WITNESSES];
    for (int vote = 0; vote < MOST_VOTES;
         vote++, from -= (int64_t)(OGG_PAGE_SECONDS * reader->facts.rate)) {
        if (!approach(reader, from, frame - WITNESSES) || skip(reader, WITNESSES) != WITNESSES)
            return false;
        for (int i = 0; i < WITNESSES; i++)
            seen[vote][i] = reader->scratch[i * reader->facts.channels];
        int agreeing = 1;
        for (int other = 0; other < vote; other++) {
            int same = 0;
            for (int i = 0; i < WITNESSES; i++)
                same += seen[other][i] == seen[vote][i];
            agreeing += same == WITNESSES;
        }
        if (agreeing == MAJORITY)
            return true;
    }
    return true;
}

static bool seek(pv_reader *reader, int64_t frame) {
    const int64_t last = reader->sections[reader->open].frames - LAST_BLOCK;
    const int64_t from = is_lossy(reader) ? frame - (int64_t)(WARM_UP_SECONDS * reader->facts.rate)
                         : frame < last   ? frame
                                          : last;
    const bool is_on_its_way = reader->at <= frame && reader->at >= from;
    const bool votes = reader->sound.info.format == (SF_FORMAT_OGG | SF_FORMAT_VORBIS) &&
                       from > 0 && !is_on_its_way;
    return (votes ? approach_by_vote : approach)(reader, from, frame);
}

// libsndfile makes do with what there is, and tells only its log. A header that was written to a
// pipe promises 2 or 4 GB, and means nothing by it.
static bool promises_more(const pv_reader *reader) {
    static const char *const sizes[] = {
        "data : ", "SSND : ", "riff : ", "Riff size : ", "Data Size   : "};
    const int64_t two_gb = INT64_C(1) << 31, nearly = 1 << 25, padding = 16;
    char log[LOG_ROOM] = "", *rest;
    sf_command(reader->sound.handle, SFC_GET_LOG_INFO, log, sizeof log);
    for (int i = 0; i < PV_COUNT(sizes); i++) {
        const char *line = strstr(log, sizes[i]), words[] = " (should be ";
        const int64_t promised = line ? strtoll(line + strlen(sizes[i]), &rest, 10) : 0;
        if (promised <= 0 || strncmp(rest, words, sizeof words - 1) != 0)
            continue;
        const bool is_open_ended =
            promised > two_gb - nearly && (promised + nearly) % two_gb < 2 * nearly;
        if (!is_open_ended && promised - padding > strtoll(rest + sizeof words - 1, NULL, 10))
            return true;
    }
    return false;
}

static void take_facts(pv_reader *reader) {
    const SF_INFO *info = &reader->sound.info;
    pv_file_facts *facts = &reader->facts;
    SF_INSTRUMENT instrument;
    *facts = (pv_file_facts){.channels = info->channels,
                             .rate = info->samplerate,
                             .root = -1,
                             .is_cut_short = promises_more(reader)};
    if (!sf_command(reader->sound.handle, SFC_GET_INSTRUMENT, &instrument, sizeof instrument))
        return;
    facts->root = instrument.basenote + (signed char)instrument.detune / 100.0;
    if (instrument.loop_count > 0 && instrument.loops->end > instrument.loops->start) {
        facts->loop_start = instrument.loops->start;
        facts->loop_end = instrument.loops->end;
    }
}

// Going to its end shows that all is there, and has an MP3's decoder learn the way.
static bool add_section(pv_reader *reader, pv_part part, pv_file_error *error) {
    pv_file_facts *facts = &reader->facts;
    const double seconds = (double)facts->frames / facts->rate;
    section *more = realloc(reader->sections, ((size_t)reader->count + 1) * sizeof *more);
    if (!more)
        return pv_file_fail(error, "out of memory");
    reader->sections = more;
    if (!open_part(reader, part))
        return pv_file_fail(error, "it is damaged after %.1f s (%s)", seconds,
                            pv_sound_trouble(&reader->sound));
    const SF_INFO info = reader->sound.info;
    if (info.channels != facts->channels || info.samplerate != facts->rate)
        return pv_file_fail(error, "its rate or its channels change after %.1f s", seconds);
    const bool is_known = info.frames > 0 && info.frames < SF_COUNT_MAX / 2;
    section *added = more + (reader->open = reader->count++);
    *added = (section){part, facts->frames, is_known ? info.frames : skip(reader, SF_COUNT_MAX)};
    if (is_known && info.seekable && !(seek(reader, info.frames - 1) && skip(reader, 1))) {
        if (!open_part(reader, part))
            return pv_file_fail(error, "%s", pv_sound_trouble(&reader->sound));
        added->frames = skip(reader, info.frames);
        // A lossy file may state its length only roughly. Its framing shows whether it is whole.
        facts->is_cut_short |= added->frames < info.frames && !is_lossy(reader);
    }
    facts->is_cut_short |= part.is_cut_short;
    facts->frames += added->frames;
    return true;
}

static bool find_sections(pv_reader *reader, pv_file_error *error) {
    bool (*next)(FILE *, int64_t, int64_t, pv_part *) =
        container_of(reader) == SF_FORMAT_OGG ? pv_next_ogg_part
        : reader->sound.info.format == (SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III)
            ? pv_next_mp3_part
            : NULL;
    for (pv_part part = {0}; next && next(reader->file, part.end, reader->size, &part);)
        if (!add_section(reader, part, error))
            return false;
    return reader->count || add_section(reader, (pv_part){.end = reader->size}, error);
}

static bool begin(pv_reader *reader, const char *path, pv_file_error *error) {
    if (pv_disk_kind(path) == PV_ODD_FILE)
        return pv_file_fail(error, "it is not an ordinary file");
    reader->file = pv_disk_open(path, false);
    if (!reader->file || !pv_disk_seek(reader->file, 0, SEEK_END))
        return pv_file_fail(error, "%s", strerror(errno));
    reader->size = pv_disk_tell(reader->file);
    if (reader->size <= 0)
        return pv_file_fail(error, "the file is empty");
    if (!pv_has_sndfile(error))
        return false;
    if (!open_part(reader, pv_first_part(reader->file, reader->size)))
        return pv_file_fail(error, "it cannot be read as a sound file (%s)",
                            pv_sound_trouble(&reader->sound));
    take_facts(reader);
    if (reader->facts.channels > PV_MOST_CHANNELS)
        return pv_file_fail(error, "it has %d channels, and the most is %d", reader->facts.channels,
                            PV_MOST_CHANNELS);
    return find_sections(reader, error) &&
           (reader->facts.frames > 0 || pv_file_fail(error, "there is no sound in it"));
}

bool pv_reader_has_codecs(void) {
    pv_file_error unheeded;
    return pv_has_sndfile(&unheeded);
}

pv_reader *pv_reader_open(const char *path, pv_file_error *error) {
    pv_reader *reader = calloc(1, sizeof *reader);
    if (reader ? begin(reader, path, error) : pv_file_fail(error, "out of memory"))
        return reader;
    pv_reader_close(reader);
    return NULL;
}

void pv_reader_close(pv_reader *reader) {
    if (!reader)
        return;
    pv_sound_close(&reader->sound);
    if (reader->file)
        fclose(reader->file);
    free(reader->sections);
    free(reader);
}

pv_file_facts pv_reader_facts(const pv_reader *reader) {
    return reader->facts;
}

const pv_sound *pv_reader_as_model(pv_reader *reader) {
    const bool is_open = open_part(reader, pv_first_part(reader->file, reader->size));
    return is_open && reader->sound.info.channels == reader->facts.channels ? &reader->sound : NULL;
}

// A tag after the last frame upsets the decoder too, and does no harm.
static bool read_section(pv_reader *reader, int index, int64_t first, int count, float *to) {
    const section *s = reader->sections + index;
    if (reader->open != index &&
        (!open_part(reader, s->part) || reader->sound.info.channels != reader->facts.channels))
        return false;
    reader->open = index;
    if (!seek(reader, first) || reader->sound.info.channels != reader->facts.channels ||
        sf_readf_float(reader->sound.handle, to, count) != count)
        return false;
    reader->at += count;
    pv_sound_order_channels(&reader->sound, to, count, true);
    return !reader->sound.failure && (reader->at == s->frames || !sf_error(reader->sound.handle));
}

bool pv_reader_read(pv_reader *reader, int64_t first, int count, float *interleaved,
                    pv_file_error *error) {
    const size_t channels = (size_t)reader->facts.channels;
    bool is_whole = true;
    for (int i = 0; i < reader->count && count > 0; i++) {
        const section *s = reader->sections + i;
        const int run = (int)fmin(count, fmax((double)(s->first + s->frames - first), 0));
        if (run && !read_section(reader, i, first - s->first, run, interleaved)) {
            is_whole =
                pv_file_fail(error, "it is damaged after %.1f s (%s)",
                             (double)first / reader->facts.rate, pv_sound_trouble(&reader->sound));
            memset(interleaved, 0, (size_t)run * channels * sizeof *interleaved);
            reader->open = NO_PART;
        }
        first += run;
        count -= run;
        interleaved += (size_t)run * channels;
    }
    return is_whole;
}
