#include "onset/templates/text.h"

#include "onset/templates/words.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define SIGNATURE "pvtsm-templates"
#define LARGEST_VALUE 9999.0 // learnt values are at most 100

enum { DECIMALS = 3, THOUSANDTHS = 1000, NUMBER_ROOM = 9, HEADER_ROOM = 128 };

typedef struct {
    pv_words words;
    pv_templates *templates;
    bool storing; // false on the first pass, which only checks
    pv_template_error *error;
    int instruments, colours;
} reader;

#define FAIL(r, format, ...)                                                                       \
    (snprintf((r)->error->text, sizeof(r)->error->text, "line %d: " format, (r)->words.line,       \
              __VA_ARGS__),                                                                        \
     false)

// A line of a name and a whole number.
static bool read_field(reader *r, const char *name, int *value) {
    pv_word word;
    double number;
    if (!pv_words_find_line(&r->words))
        return FAIL(r, "the file is truncated: it ends before '%s'", name);
    if (!pv_words_next(&r->words, &word) || strcmp(word.text, name) != 0 ||
        !pv_words_next(&r->words, &word) || !pv_word_number(&word, &number) ||
        number != floor(number) || number > PV_LARGEST_TEMPLATE_FILE ||
        pv_words_next(&r->words, &word))
        return FAIL(r, "expected '%s' and a whole number", name);
    *value = (int)number;
    return true;
}

static bool read_header(reader *r) {
    int version, inputs, bands;
    if (!read_field(r, SIGNATURE, &version))
        return false;
    if (version != PV_TEMPLATE_VERSION)
        return FAIL(r, "format version %d; this release reads version %d", version,
                    PV_TEMPLATE_VERSION);
    if (!read_field(r, "inputs", &inputs))
        return false;
    if (inputs != r->templates->channels)
        return FAIL(r, "made for %d inputs, but -nsigs is %d", inputs, r->templates->channels);
    if (!read_field(r, "bands", &bands))
        return false;
    if (bands != r->templates->bands)
        return FAIL(r, "made for %d bands, but nfilters is %d", bands, r->templates->bands);
    if (!read_field(r, "colours", &r->colours))
        return false;
    if (r->colours && r->colours != PV_COLOURS)
        return FAIL(r, "%d colours; there must be 0 or %d", r->colours, PV_COLOURS);
    if (!read_field(r, "instruments", &r->instruments))
        return false;
    return r->instruments <= PV_MOST_INSTRUMENTS ||
           FAIL(r, "%d instruments; the limit is %d", r->instruments, PV_MOST_INSTRUMENTS);
}

static bool read_row(reader *r, int row) {
    const pv_templates *t = r->templates;
    const int instrument = row / t->channels, channel = row % t->channels,
              wanted = t->bands + r->colours;
    int count = 0;
    for (pv_word word; pv_words_next(&r->words, &word); count++) {
        double number;
        if (!pv_word_number(&word, &number) || number > LARGEST_VALUE)
            return FAIL(r, "'%s' is not a number from 0 to %.0f", word.text, LARGEST_VALUE);
        if (r->storing && count < t->bands)
            pv_templates_bands(t, instrument, channel)[count] = (float)number;
        else if (r->storing)
            pv_templates_colours(t, instrument, channel)[count - t->bands] = (float)number;
    }
    return count == wanted ||
           FAIL(r, "%d numbers, not %d: the file is truncated, or made for another number of bands",
                count, wanted);
}

static bool starts_with(pv_words words, const char *wanted) {
    pv_word word;
    return pv_words_find_line(&words) && pv_words_next(&words, &word) && !strcmp(word.text, wanted);
}

static bool read_ours(reader *r) {
    if (!read_header(r))
        return false;
    const int rows = r->instruments * r->templates->channels;
    for (int row = 0; row < rows; row++) {
        if (!pv_words_find_line(&r->words) || starts_with(r->words, "end"))
            return FAIL(r, "the file is truncated: it has %d of its %d rows", row, rows);
        if (!read_row(r, row))
            return false;
    }
    pv_word word;
    if (!pv_words_find_line(&r->words) || !starts_with(r->words, "end"))
        return FAIL(r, "expected 'end' after %d rows: the file is truncated or has too many", rows);
    pv_words_next(&r->words, &word);
    return !pv_words_find_line(&r->words) || FAIL(r, "there is more after '%s'", word.text);
}

// bonk~ writes nothing but a line of bands for each input of each instrument.
static bool read_bonks(reader *r) {
    const int channels = r->templates->channels;
    int rows = 0;
    for (; pv_words_find_line(&r->words); rows++) {
        if (rows == PV_MOST_INSTRUMENTS * channels)
            return FAIL(r, "too many instruments; the limit is %d", PV_MOST_INSTRUMENTS);
        if (!read_row(r, rows))
            return false;
    }
    r->instruments = rows / channels;
    if (!rows)
        return FAIL(r, "%s", "the file is empty");
    return rows % channels == 0 ||
           FAIL(r, "%d rows, but each instrument needs %d, one for each input", rows, channels);
}

bool pv_templates_parse(pv_templates *t, const char *bytes, size_t size, pv_template_error *error) {
    if (size > PV_LARGEST_TEMPLATE_FILE) {
        snprintf(error->text, sizeof error->text, "the file is too large; the limit is %d bytes",
                 PV_LARGEST_TEMPLATE_FILE);
        return false;
    }
    reader r;
    for (int pass = 0; pass < 2; pass++) {
        r = (reader){pv_words_open(bytes, size), t, .storing = pass, .error = error};
        pv_words_find_line(&r.words);
        if (!(starts_with(r.words, SIGNATURE) ? read_ours(&r) : read_bonks(&r)))
            return false;
    }
    t->count = r.instruments;
    t->coloured = r.colours > 0;
    t->lessons = 0;
    return true;
}

size_t pv_templates_text_room(const pv_templates *t) {
    return HEADER_ROOM +
           (size_t)t->count * (size_t)t->channels * (size_t)(t->bands + PV_COLOURS) * NUMBER_ROOM;
}

// Each number is followed by a space. printf would take its decimal mark from the locale.
static char *format_numbers(char *text, const float *values, int count) {
    for (int i = 0; i < count; i++) {
        long rest = lround(fmin(values[i], LARGEST_VALUE) * THOUSANDTHS);
        char backwards[NUMBER_ROOM];
        int length = 0;
        for (; rest || length < DECIMALS + 2; rest /= 10) {
            if (length == DECIMALS)
                backwards[length++] = '.';
            backwards[length++] = (char)('0' + rest % 10);
        }
        while (length)
            *text++ = backwards[--length];
        *text++ = ' ';
    }
    return text;
}

size_t pv_templates_format(const pv_templates *t, char *text) {
    const int colours = t->coloured ? PV_COLOURS : 0;
    // Bands alone came from bonk~, and go back as it wrote them. It has no file for an empty set.
    const bool as_bonk = !t->coloured && t->count > 0;
    char *at = text;
    if (!as_bonk)
        at += snprintf(text, HEADER_ROOM,
                       SIGNATURE " %d\ninputs %d\nbands %d\ncolours %d\ninstruments %d\n",
                       PV_TEMPLATE_VERSION, t->channels, t->bands, colours, t->count);
    for (int instrument = 0; instrument < t->count; instrument++)
        for (int channel = 0; channel < t->channels; channel++) {
            at = format_numbers(at, pv_templates_bands(t, instrument, channel), t->bands);
            at = format_numbers(at, pv_templates_colours(t, instrument, channel), colours);
            at[-1] = '\n';
        }
    return (size_t)(at - text + snprintf(at, sizeof "end\n", "%s", as_bonk ? "" : "end\n"));
}
