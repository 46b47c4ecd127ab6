// Templates as text, in memory: our format, which docs/transient.md describes, and bonk~'s.
// Nothing here allocates or depends on the locale.
#ifndef PV_ONSET_TEMPLATE_TEXT_H
#define PV_ONSET_TEMPLATE_TEXT_H

#include "onset/templates/templates.h"

enum { PV_TEMPLATE_VERSION = 1, PV_LARGEST_TEMPLATE_FILE = 1 << 20 };

typedef struct {
    char text[160];
} pv_template_error;

// Replaces the set with the one in `bytes`, which may hold anything. On failure, says why and
// leaves the set as it was.
bool pv_templates_parse(pv_templates *templates, const char *bytes, size_t size,
                        pv_template_error *error);

// No text of this set is longer.
size_t pv_templates_text_room(const pv_templates *templates);

// Returns the length of the text, which is not terminated.
size_t pv_templates_format(const pv_templates *templates, char *text);

#endif
