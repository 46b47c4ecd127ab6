// Usage: fuzz_templates ROUNDS SEED
// Feeds the template reader damaged files of both formats. Whatever it refuses must leave the set
// as it was, and whatever it takes must be fit to use, to write and to read again.
#include "dsp/numbers.h"
#include "dsp/random.h"
#include "onset/templates/text.h"

#include <stdio.h>
#include <stdlib.h>

enum { ROOM = 1 << 16, BANDS = 11 };

typedef struct {
    char bytes[ROOM];
    size_t size;
} text;

static pv_random dice;

static size_t below(size_t limit) {
    return limit ? pv_hash(pv_random_reserve(&dice, 1)) % limit : 0;
}

static void require(bool holds, const char *what, const text *file) {
    if (!holds) {
        fprintf(stderr, "%s, after reading:\n%.*s\n", what, (int)file->size, file->bytes);
        exit(1);
    }
}

static void insert(text *file, size_t at, const char *bytes, size_t size) {
    if (file->size + size > ROOM)
        return;
    memmove(file->bytes + at + size, file->bytes + at, file->size - at);
    memmove(file->bytes + at, bytes, size);
    file->size += size;
}

static void damage(text *file) {
    static const char *const words[] = {"nan",
                                        "inf",
                                        "-",
                                        "1e38",
                                        "1e39",
                                        "1e-46",
                                        "e99999999999",
                                        "99999999999999999999999999",
                                        ".",
                                        "0",
                                        " ",
                                        ";",
                                        "\n",
                                        "\r\n",
                                        "#",
                                        "\xef\xbb\xbf",
                                        "4294967297",
                                        " 0 ",
                                        "\\"};
    const size_t at = below(below(2) ? file->size : file->size / 20), left = file->size - at;
    const size_t span = below(below(4) ? left / 50 : left);
    const char *word = words[below(PV_COUNT(words))];
    switch (below(4)) {
    case 0:
        file->bytes[at] = (char)below(256);
        break;
    case 1:
        memmove(file->bytes + at, file->bytes + at + span, left - span);
        file->size -= span;
        break;
    case 2:
        for (size_t copies = below(8) ? 1 : 300; copies--;)
            insert(file, at, file->bytes + at, span);
        break;
    default:
        insert(file, at, word, strlen(word));
    }
}

// Exactly as long as the text, so that the sanitizer sees a byte too many.
static bool parse(pv_templates *set, const char *bytes, size_t size, pv_template_error *error) {
    char *exact = memcpy(malloc(size ? size : 1), bytes, size);
    const bool taken = pv_templates_parse(set, exact, size, error);
    free(exact);
    return taken;
}

static char *formatted(const pv_templates *set, size_t *size) {
    char *bytes = malloc(pv_templates_text_room(set));
    *size = pv_templates_format(set, bytes);
    return bytes;
}

static bool try_file(int channels, bool as_bonk) {
    static text file;
    float values[2 * PV_COLOURS];
    const pv_sound sound = {.bands = values, .colours = values, .coloured = true};
    pv_arena arena = {0};
    pv_templates set = pv_templates_create(&arena, channels, BANDS);
    file.size = 0;
    for (size_t instruments = 1 + below(3); instruments--;) {
        for (int i = 0; i < PV_COUNT(values); i++)
            values[i] = (float)below(10000) / 100;
        pv_templates_learn(&set, &sound, 1);
        for (int i = 0; i < channels * BANDS; i++)
            file.size += (size_t)sprintf(file.bytes + file.size, "%6.2f%c", values[i],
                                         (i + 1) % BANDS ? ' ' : '\n');
    }
    size_t size_before, size_after;
    char *before = formatted(&set, &size_before);
    if (!as_bonk)
        memcpy(file.bytes, before, file.size = size_before);
    for (size_t blows = below(4); blows--;)
        damage(&file);

    pv_template_error error = {{0}};
    const bool taken = parse(&set, file.bytes, file.size, &error);
    char *after = formatted(&set, &size_after);
    if (taken) {
        const int named = pv_templates_match(&set, &sound);
        require(named >= 0 && named < pv_max(set.count, 1), "no such instrument", &file);
        require(parse(&set, after, size_after, &error), "what was written is refused", &file);
    } else {
        require(*error.text && memchr(error.text, 0, sizeof error.text), "no reason", &file);
        require(size_after == size_before && !memcmp(before, after, size_after), "changed", &file);
    }
    free(before);
    free(after);
    pv_arena_release(&arena);
    return taken;
}

int main(int argc, char **argv) {
    const long rounds = argc > 1 ? strtol(argv[1], NULL, 10) : 1000;
    dice = pv_random_seeded(argc > 2 ? (uint32_t)strtol(argv[2], NULL, 10) : 1);
    long taken = 0;
    for (long round = 0; round < rounds; round++)
        taken += try_file(1 + (int)below(2), below(2));
    printf("%ld taken, %ld refused\n", taken, rounds - taken);
    return 0;
}
