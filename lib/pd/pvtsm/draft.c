// An array's next contents, built aside. Growing the array itself would stall the audio: each step
// may copy it, redraw it and rebuild the DSP graph, and one big step has to clear all of it.
#include "pd/pvtsm/object.h"

#include <g_canvas.h>

enum { WORDS_FREED_AT_ONCE = 16384 };

bool pvtsm_draft_create(pvtsm_draft *draft, int length) {
    // With a word to spare, so that there is something for garray_resize_long to do.
    draft->words = getbytes(((size_t)length + 1) * sizeof(t_word));
    draft->length = draft->words ? length + 1 : 0;
    return draft->words;
}

void pvtsm_draft_exchange(pvtsm_draft *draft, pv_array target) {
    t_array *inside = garray_getarray(target.array);
    const int length = draft->length - 1;
    inside->a_vec = (char *)draft->words;
    inside->a_n = draft->length;
    *draft = (pvtsm_draft){target.words, target.length};
    garray_resize_long(target.array, length); // tells the graph and the objects that read it
    garray_redraw(target.array);
}

void pvtsm_draft_free(pvtsm_draft *draft) {
    if (draft->words)
        freebytes(draft->words, (size_t)draft->length * sizeof(t_word));
    *draft = (pvtsm_draft){0};
}

void pvtsm_draft_shrink(pvtsm_draft *draft) {
    const int length = draft->length - WORDS_FREED_AT_ONCE;
    const uintptr_t place = (uintptr_t)draft->words;
    t_word *words = length <= 0 ? NULL
                                : resizebytes(draft->words, (size_t)draft->length * sizeof(t_word),
                                              (size_t)length * sizeof(t_word));
    if (words)
        *draft = (pvtsm_draft){words, length};
    if ((uintptr_t)words != place) // an allocator that copies to shrink would be at it for ever
        pvtsm_draft_free(draft);
}
