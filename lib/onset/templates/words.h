// Reads text of any common encoding and line ending as lines of words and numbers.
#ifndef PV_ONSET_WORDS_H
#define PV_ONSET_WORDS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const unsigned char *at, *end;
    int width, low_byte; // of a character: UTF-16 has two bytes, in either order
    int line;            // counting from 1
} pv_words;

// Cut short if it is long, with `?` for anything but printable ASCII.
typedef struct {
    char text[40];
} pv_word;

pv_words pv_words_open(const char *bytes, size_t size);

// Moves to the next word, past blank lines and `#` comments. False at the end of the text.
bool pv_words_find_line(pv_words *words);

// Takes the next word on this line, if there is one. Spaces, tabs and semicolons part words.
bool pv_words_next(pv_words *words, pv_word *word);

// Digits, with a point or a comma for the decimal mark and an optional exponent. No minus sign.
bool pv_word_number(const pv_word *word, double *number);

#endif
