// What a written file takes over from the one that it was made of.
#ifndef PV_MODEL_H
#define PV_MODEL_H

#include "file/sndfile/sound.h"
#include "file/writer.h"

// reader.c: the whole file as libsndfile sees it, for its tags; NULL if it can no longer be read.
const pv_sound *pv_reader_as_model(pv_reader *reader);

// format.c: libsndfile's format for that writing, as like the model's as it can be; 0 on failure.
int pv_format_for(const pv_writing *writing, const pv_sound *model, pv_file_error *error);
// What a sample takes, or at most would. `is_pcm` formats are whole numbers of that many bytes.
int pv_format_bytes(int format);
bool pv_format_is_pcm(int format);
bool pv_format_clips(int format);
// Its header counts bytes in 32 bits.
bool pv_format_ends_at_4_gb(int format);

// tags.c: copies all that the format can hold, before any sound is written.
void pv_copy_tags(const pv_sound *to, const pv_sound *from, const pv_writing *writing);
bool pv_names_its_speakers(const pv_sound *sound);

#endif
