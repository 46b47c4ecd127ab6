// Joined MP3s and chained Oggs are several sounds in one file, of which libsndfile reads only the
// first. And of an MP3 that does not state its length, it reads only as much as it guesses. So the
// parts are found here, by their framing, and it is given one at a time.
#ifndef PV_PARTS_H
#define PV_PARTS_H

#include "file/sndfile/sound.h"

typedef struct {
    int64_t start, end; // bytes
    // Of an MP3 that does not state its length: its frames, and the first one's header. Else 0.
    uint32_t mp3_frames, mp3_header;
    bool is_cut_short;
} pv_part;

// The part that begins at `start`, or soon after. False if there is none.
bool pv_next_ogg_part(FILE *file, int64_t start, int64_t size, pv_part *part);
bool pv_next_mp3_part(FILE *file, int64_t start, int64_t size, pv_part *part);

// Enough to tell the format and the tags by. That is the whole file, unless it is an MP3, whose
// decoder would complain on the terminal of a length that it did not expect.
pv_part pv_first_part(FILE *file, int64_t size);

// With a preface that states an MP3's length.
pv_byte_range pv_part_bytes(pv_part part);

#endif
