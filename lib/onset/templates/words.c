#include "onset/templates/words.h"

#include <math.h>
#include <string.h>

enum { END = -1, LARGEST_EXPONENT = 99 };

pv_words pv_words_open(const char *bytes, size_t size) {
    pv_words w = {(const unsigned char *)bytes, (const unsigned char *)bytes + size, 1, 0, 1};
    if (size >= 3 && !memcmp(bytes, "\xEF\xBB\xBF", 3)) {
        w.at += 3;
    } else if (size >= 2 && (!memcmp(bytes, "\xFF\xFE", 2) || !memcmp(bytes, "\xFE\xFF", 2))) {
        w.width = 2;
        w.low_byte = w.at[0] == 0xFE;
        w.at += 2;
    }
    return w;
}

static int peek(const pv_words *w) {
    if (w->end - w->at < w->width)
        return END;
    return w->width == 1 ? w->at[0] : w->at[w->low_byte] | w->at[!w->low_byte] << 8;
}

static bool ends_line(int c) {
    return c == '\n' || c == '\r' || c == END;
}

static bool parts_words(int c) {
    return c == ' ' || c == '\t' || c == ';';
}

// Returns the first character of the next word, or whatever ends the line.
static int skip_space(pv_words *w) {
    while (parts_words(peek(w)))
        w->at += w->width;
    if (peek(w) == '#')
        while (!ends_line(peek(w)))
            w->at += w->width;
    return peek(w);
}

bool pv_words_find_line(pv_words *w) {
    int c = skip_space(w);
    for (; c == '\n' || c == '\r'; c = skip_space(w)) {
        w->at += w->width;
        w->line += c == '\n' || peek(w) != '\n';
    }
    return c != END;
}

bool pv_words_next(pv_words *w, pv_word *word) {
    size_t length = 0;
    for (int c = skip_space(w); !ends_line(c) && !parts_words(c) && c != '#'; c = peek(w)) {
        if (length + 1 < sizeof word->text)
            word->text[length++] = c > ' ' && c <= '~' ? (char)c : '?';
        else
            word->text[length - 1] = '?';
        w->at += w->width;
    }
    word->text[length] = 0;
    return length > 0;
}

// Appends the digits at `*text` to `*value`, and returns how many there were.
static int take_digits(const char **text, double *value) {
    int count = 0;
    for (; **text >= '0' && **text <= '9'; ++*text, count++)
        *value = 10 * *value + (**text - '0');
    return count;
}

bool pv_word_number(const pv_word *word, double *number) {
    const char *text = word->text + (word->text[0] == '+');
    double digits = 0, exponent = 0, divisor = 1;
    int count = take_digits(&text, &digits);
    if (*text == '.' || *text == ',') {
        text++;
        for (int decimals = take_digits(&text, &digits); decimals > 0; decimals--, count++)
            divisor *= 10;
    }
    *number = digits / divisor;
    if (*text == 'e' || *text == 'E') {
        const bool negative = text[1] == '-';
        text += 1 + (negative || text[1] == '+');
        if (!take_digits(&text, &exponent) || exponent > LARGEST_EXPONENT)
            return false;
        *number *= pow(10, negative ? -exponent : exponent);
    }
    return count > 0 && !*text;
}
