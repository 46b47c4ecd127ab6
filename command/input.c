#include "command.h"

#include "dsp/numbers.h"

#include <stdio.h>
#include <stdlib.h>

// Numbers alone, with no rate.
static bool read_numbers(input *in) {
    const char *ending = strrchr(in->name, '.');
    FILE *file = ending && !strcmp(ending, ".txt") ? fopen(in->name, "r") : NULL;
    if (!file)
        return false;
    in->facts = (pv_file_facts){.rate = (int)PV_REFERENCE_RATE, .channels = 1};
    size_t room = 0;
    for (float number; fscanf(file, "%f%*[;,]", &number) == 1;) {
        if ((size_t)in->facts.frames == room) {
            room = 2 * room + 1;
            float *larger = realloc(in->numbers, room * sizeof number);
            if (!larger)
                fail("cannot read %s: it does not fit in memory", in->name);
            in->numbers = larger;
        }
        in->numbers[in->facts.frames++] = pv_sane(number);
    }
    const bool all_numbers = feof(file);
    fclose(file);
    return all_numbers && in->facts.frames;
}

input input_open(const char *name) {
    input in = {.name = name};
    if (read_numbers(&in))
        return in;
    if (!(in.file = pv_file_open(name, 0)))
        fail("out of memory");
    pv_file_set_waiting(in.file, true);
    if (pv_file_state(in.file) != PV_FILE_OPEN)
        fail("cannot read %s: %s", name, pv_file_take_trouble(in.file));
    in.facts = pv_file_about(in.file);
    if (in.facts.is_cut_short)
        printf("pvtsm: %s is cut short; only its first %.1f s are there\n", name,
               (double)in.facts.frames / in.facts.rate);
    return in;
}

static void read_channel(void *owner, int channel, int64_t first, int count, float *samples) {
    const input *in = owner;
    (void)channel;
    for (int64_t at = first; at < first + count; at++)
        *samples++ = at >= 0 && at < in->facts.frames ? in->numbers[at] : 0;
}

static int64_t length(void *owner) {
    return ((const input *)owner)->facts.frames;
}

pv_source input_source(input *in) {
    return in->file ? pv_file_source(in->file) : (pv_source){read_channel, length, in};
}

void input_follow(const input *in, const pv_stretcher *stretcher) {
    if (!in->file)
        return;
    pv_file_follow(in->file, stretcher);
    const char *trouble = pv_file_take_trouble(in->file);
    if (trouble)
        fail("cannot read %s: %s", in->name, trouble);
}

void input_close(const input *in) {
    pv_file_close(in->file);
    free(in->numbers);
}
