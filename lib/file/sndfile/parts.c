#include "file/sndfile/parts.h"

#include <string.h>

// What lies past the end of the file is 0.
static void peek(FILE *file, int64_t at, unsigned char *bytes, size_t count) {
    const size_t got = pv_disk_seek(file, at, SEEK_SET) ? fread(bytes, 1, count, file) : 0;
    memset(bytes + got, 0, count - got);
}

enum { PAGE_FLAGS = 5, PAGE_SEGMENTS = 26, PAGE_HEADER = 27, FIRST_PAGE = 2, LAST_PAGE = 4 };

// A part starts with the first pages of all its streams.
bool pv_next_ogg_part(FILE *file, int64_t start, int64_t size, pv_part *part) {
    unsigned char page[PAGE_HEADER + UINT8_MAX];
    int flags = FIRST_PAGE;
    int64_t at = start;
    for (; at < size; flags = page[PAGE_FLAGS]) {
        peek(file, at, page, sizeof page);
        if (memcmp(page, "OggS", 4) != 0) {
            at = flags & LAST_PAGE || at == start ? at : size; // damage is for the decoder to find
            break;
        }
        if (page[PAGE_FLAGS] & FIRST_PAGE && !(flags & FIRST_PAGE))
            break;
        at += PAGE_HEADER + page[PAGE_SEGMENTS];
        for (int i = 0; i < page[PAGE_SEGMENTS]; i++)
            at += page[PAGE_HEADER + i];
    }
    *part = (pv_part){.start = start, .end = at < size ? at : size, .is_cut_short = at > size};
    return at > start;
}

enum { HEADER = 4, TAG_HEADER = 10, MOST_SIDE_INFO = 32, XING_BYTES = 12, HAS_FRAME_COUNT = 1 };
enum { LOOKED_AT = HEADER + MOST_SIDE_INFO + XING_BYTES, LONGEST_JUNK = 1 << 20 };
#define SAME_STREAM 0xfffe0c00u // the bits of a header for its version, layer and rate

typedef struct {
    uint32_t header;
    int length;        // 0 if it is no frame of layer III
    bool states;       // it holds no sound, but facts of the frames after it
    uint32_t promised; // how many those are, or 0
} mp3_frame;

static uint32_t big_endian(const unsigned char *bytes) {
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static bool is_mpeg_1(uint32_t header) {
    return (header >> 19 & 3) == 3;
}

static bool is_mono(uint32_t header) {
    return (header >> 6 & 3) == 3;
}

static int facts_offset(uint32_t header) {
    return HEADER + (is_mpeg_1(header) ? is_mono(header) ? 17 : 32 : is_mono(header) ? 9 : 17);
}

static int frame_length(uint32_t header) {
    static const int kilobits[2][16] = {
        {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
        {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}};
    static const int rates[4] = {44100, 48000, 32000}, divisors[4] = {4, 0, 2, 1};
    const int rate = rates[header >> 10 & 3], divisor = divisors[header >> 19 & 3];
    const int bits = 1000 * kilobits[is_mpeg_1(header)][header >> 12 & 15];
    if (header >> 21 != 0x7ff || (header >> 17 & 3) != 1 || !rate || !divisor || !bits)
        return 0;
    return (is_mpeg_1(header) ? 144 : 72) * bits / (rate / divisor) + (int)(header >> 9 & 1);
}

static mp3_frame frame_at(FILE *file, int64_t at) {
    unsigned char bytes[LOOKED_AT];
    peek(file, at, bytes, sizeof bytes);
    mp3_frame frame = {big_endian(bytes), frame_length(big_endian(bytes)), false, 0};
    const unsigned char *facts = bytes + facts_offset(frame.header);
    frame.states = !memcmp(facts, "Xing", 4) || !memcmp(facts, "Info", 4);
    if (frame.states && facts[7] & HAS_FRAME_COUNT)
        frame.promised = big_endian(facts + 8);
    return frame;
}

// Skips tags, and other bytes up to a frame that two more follow. Returns `size` if there is none.
static int64_t find_frame(FILE *file, int64_t at, int64_t size) {
    for (int junk = 0; at < size && junk < LONGEST_JUNK; at++, junk++) {
        unsigned char tag[TAG_HEADER];
        peek(file, at, tag, sizeof tag);
        if (!memcmp(tag, "ID3", 3) && !(big_endian(tag + 6) & 0x80808080u)) {
            at += TAG_HEADER + (tag[6] << 21 | tag[7] << 14 | tag[8] << 7 | tag[9]) - 1;
            continue;
        }
        int64_t next = at + frame_length(big_endian(tag));
        int found = next > at;
        for (int length; found && found < 3 && next < size; found++, next += length) {
            if (!(length = frame_at(file, next).length))
                found = -1;
        }
        if (found)
            return at;
    }
    return size;
}

bool pv_next_mp3_part(FILE *file, int64_t start, int64_t size, pv_part *part) {
    const int64_t first = find_frame(file, start, size);
    const mp3_frame opening = frame_at(file, first);
    const int64_t sound = first + (opening.states ? opening.length : 0);
    int64_t end = sound;
    uint32_t count = 0;
    for (; !opening.promised || count < opening.promised; count++) {
        const mp3_frame frame = frame_at(file, end);
        if (!frame.length || frame.states || end + frame.length > size ||
            (frame.header ^ opening.header) & SAME_STREAM)
            break;
        end += frame.length;
    }
    // Some encoders count the frame of facts too.
    if (opening.promised && count + 1 >= opening.promised)
        *part = (pv_part){.start = first, .end = end};
    else
        *part = (pv_part){sound, end, count, opening.header, opening.promised != 0};
    return count > 0;
}

pv_part pv_first_part(FILE *file, int64_t size) {
    unsigned char start[HEADER];
    pv_part part;
    peek(file, 0, start, sizeof start);
    if ((memcmp(start, "ID3", 3) != 0 && !frame_length(big_endian(start))) ||
        !pv_next_mp3_part(file, 0, size, &part))
        return (pv_part){.end = size};
    return part.is_cut_short ? part : (pv_part){.end = part.end};
}

pv_byte_range pv_part_bytes(pv_part part) {
    pv_byte_range bytes = {.start = part.start, .end = part.end};
    if (!part.mp3_frames)
        return bytes;
    const uint32_t rate_and_padding = 0xf200, roomy_and_unchecked = 0x19000;
    const uint32_t header = (part.mp3_header & ~rate_and_padding) | roomy_and_unchecked;
    unsigned char *facts = bytes.preface + facts_offset(header);
    memcpy(facts, (const char[]){'X', 'i', 'n', 'g'}, 4);
    facts[7] = HAS_FRAME_COUNT;
    for (int i = 0; i < 4; i++) {
        bytes.preface[i] = (unsigned char)(header >> (24 - 8 * i));
        facts[8 + i] = (unsigned char)(part.mp3_frames >> (24 - 8 * i));
    }
    bytes.preface_length = frame_length(header);
    return bytes;
}
