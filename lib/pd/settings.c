#include "pd/settings.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_RAMP_MS 1e9 // eleven days

enum { TEXT_ROOM = 400, ATOM_ROOM = 80, ATOMS_SHOWN = 6 };

typedef struct {
    char letters[TEXT_ROOM];
} text;

__attribute__((format(printf, 2, 3))) static void append(text *to, const char *format, ...) {
    size_t used = strlen(to->letters);
    va_list arguments;
    va_start(arguments, format);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): started on the line above
    vsnprintf(to->letters + used, sizeof to->letters - used, format, arguments);
    va_end(arguments);
}

void pv_refuse(const void *object, const char *object_name, const char *what, int argc,
               const t_atom *argv, const char *reason) {
    text line = {{0}};
    append(&line, "%.80s", what);
    for (int i = 0; i < argc && i < ATOMS_SHOWN; i++) {
        char atom[ATOM_ROOM];
        atom_string(argv + i, atom, sizeof atom);
        append(&line, " %s", atom);
    }
    pd_error(object, "%s: %s%s: %s", object_name, line.letters, argc > ATOMS_SHOWN ? " ..." : "",
             reason);
}

bool pv_atom_in_range(const t_atom *atom, double min, double max) {
    // The limits are rounded as the patch's number was, so that 0.01 passes a limit of 0.01.
    return atom->a_type == A_FLOAT && isfinite(atom->a_w.w_float) &&
           atom->a_w.w_float >= (t_float)min && atom->a_w.w_float <= (t_float)max;
}

// By way of text, since a compiler may turn a division by a power of ten into an inexact product.
double pv_as_typed(t_float number) {
    char digits[32];
    snprintf(digits, sizeof digits, "%.7g", (double)number); // as many as a float tells apart
    const double decimal = strtod(digits, NULL);
    return (t_float)decimal == number ? decimal : number;
}

static int value_count(const pv_setting *row) {
    return row->count ? row->count : 1;
}

static size_t value_size(const pv_setting *row) {
    return row->kind == PV_NUMBER ? sizeof(double) : row->kind == PV_SWITCH ? 1 : sizeof(int);
}

static size_t stored_size(const pv_setting *row) {
    return row->kind == PV_PAIRS ? sizeof(int) + 2 * sizeof(float) * (size_t)row->count
                                 : (size_t)value_count(row) * value_size(row);
}

static const pv_setting *find_row(const pv_settings *table, const char *name) {
    for (int i = 0; i < table->count; i++)
        if (!strcmp(table->rows[i].name, name))
            return table->rows + i;
    return NULL;
}

static int find_choice(const pv_setting *row, const t_atom *atom) {
    for (int i = 0; atom->a_type == A_SYMBOL && row->choice(i); i++)
        if (!strcmp(row->choice(i), atom->a_w.w_symbol->s_name))
            return i;
    return -1;
}

static text allowed(const pv_setting *row) {
    const char *noun = row->kind == PV_NUMBER    ? "number"
                       : row->kind == PV_INTEGER ? "whole number"
                                                 : "power of two";
    text line = {"takes "};
    if (row->kind == PV_SWITCH) {
        append(&line, "0 or 1");
    } else if (row->choice) {
        append(&line, row->kind == PV_CHOICES ? "one or more of" : "one of");
        for (int i = 0; row->choice(i); i++)
            append(&line, " %s", row->choice(i));
    } else {
        if (row->kind == PV_PAIRS)
            append(&line, "up to %d pairs of numbers", row->count);
        else if (row->count > 1)
            append(&line, "%s%d %ss", row->optional ? "up to " : "", row->count, noun);
        else
            append(&line, "a %s", noun);
        append(&line, " from %.10g to %.10g", row->min, row->max);
    }
    if (row->ramps)
        append(&line, ", then optionally a time in ms");
    return line;
}

static bool parse_value(const pv_setting *row, const t_atom *atom, void *to) {
    if (row->kind == PV_CHOICE)
        return (*(int *)to = find_choice(row, atom)) >= 0;
    if (row->kind == PV_SWITCH) { // like a toggle, any number but 0 is on
        *(bool *)to = atom->a_type == A_FLOAT && atom->a_w.w_float != 0;
        return pv_atom_in_range(atom, -INFINITY, INFINITY);
    }
    if (!pv_atom_in_range(atom, row->lenient ? -INFINITY : row->min,
                          row->lenient == PV_CLAMPED ? INFINITY : row->max))
        return false;
    double value = fmin(fmax(pv_as_typed(atom->a_w.w_float), row->min), row->max);
    if (row->usual != 0 && atom->a_w.w_float < (t_float)row->min)
        value = row->usual;
    if (row->kind == PV_NUMBER) {
        *(double *)to = value;
        return true;
    }
    int whole = *(int *)to = (int)value;
    return (whole == value || row->lenient) && (row->kind == PV_INTEGER || !(whole & (whole - 1)));
}

static int parse_pairs(const pv_setting *row, int argc, const t_atom *argv, char *to) {
    int used = 0;
    for (; used < argc && argv[used].a_type == A_FLOAT; used++) {
        const float value = (float)argv[used].a_w.w_float;
        if (used == 2 * row->count || !pv_atom_in_range(argv + used, row->min, row->max))
            return -1;
        memcpy(to + sizeof(int) + (size_t)used * sizeof value, &value, sizeof value);
    }
    memcpy(to, &(int){used / 2}, sizeof(int));
    return used % 2 ? -1 : used;
}

// Stores the row's values from the front of the list. Returns the atoms used, or -1.
static int parse(const pv_setting *row, int argc, const t_atom *argv, char *to) {
    int used = 0;
    if (row->kind == PV_PAIRS)
        return parse_pairs(row, argc, argv, to);
    if (row->kind == PV_CHOICES) {
        int bits = 0;
        for (int index; used < argc && (index = find_choice(row, argv + used)) >= 0; used++)
            bits |= 1 << index;
        memcpy(to, &bits, sizeof bits);
        return used ? used : -1;
    }
    for (; used < value_count(row); used++) {
        bool given = used < argc && (row->choice || argv[used].a_type == A_FLOAT);
        if (!given && used >= value_count(row) - row->optional)
            break;
        if (!given || !parse_value(row, argv + used, to + (size_t)used * value_size(row)))
            return -1;
    }
    return used;
}

bool pv_settings_message(const pv_settings *table, void *object, const char *name, int argc,
                         const t_atom *argv) {
    const pv_setting *row = find_row(table, name);
    if (!row || row->flag_only) {
        pv_refuse(object, table->object_name, name, argc, argv,
                  row ? "can only be given as a creation flag"
                      : "no such message; the help patch lists them");
        return false;
    }
    char *value = (char *)object + row->offset,
         before[sizeof(int) + PV_MOST_PAIRS * sizeof(float[2])];
    const size_t size = stored_size(row);
    memcpy(before, value, size);

    int used = parse(row, argc, argv, value);
    double ramp_ms = 0;
    if (row->ramps && used >= 0 && used < argc && pv_atom_in_range(argv + used, 0, LONGEST_RAMP_MS))
        ramp_ms = argv[used++].a_w.w_float;
    text expected = {{0}};
    const char *refusal = NULL;
    if (used != argc) {
        expected = allowed(row);
        refusal = expected.letters;
    } else if (row->apply) {
        refusal = row->apply(object, ramp_ms);
    }
    if (refusal) {
        memcpy(value, before, size);
        pv_refuse(object, table->object_name, name, argc, argv, refusal);
    }
    return !refusal;
}

static bool is_flag(const t_atom *atom) {
    return atom->a_type == A_SYMBOL && atom->a_w.w_symbol->s_name[0] == '-';
}

// Returns the atoms used after the flag itself, or -1 after posting an error.
static int store_flag(const pv_settings *table, void *object, int argc, const t_atom *argv) {
    const char *flag = argv->a_w.w_symbol->s_name;
    const pv_setting *row = find_row(table, flag + 1);
    if (!row) {
        pv_refuse(NULL, table->object_name, flag, 0, NULL,
                  "no such flag; the help patch lists them");
        return -1;
    }
    char *value = (char *)object + row->offset;
    if (row->kind == PV_SWITCH && (argc == 1 || argv[1].a_type != A_FLOAT)) {
        *(bool *)value = true;
        return 0;
    }
    int used = parse(row, argc - 1, argv + 1, value);
    if (used < 0) {
        text expected = allowed(row);
        int shown = argc - 1 < value_count(row) ? argc - 1 : value_count(row);
        pv_refuse(NULL, table->object_name, flag, shown, argv + 1, expected.letters);
    }
    return used;
}

int pv_settings_flags(const pv_settings *table, void *object, int argc, const t_atom *argv,
                      t_atom *rest, int room) {
    int kept = 0;
    for (int i = 0; i < argc; i++) {
        if (is_flag(argv + i)) {
            int used = store_flag(table, object, argc - i, argv + i);
            if (used < 0)
                return -1;
            i += used;
        } else if (kept < room) {
            rest[kept++] = argv[i];
        } else {
            text reason = {{0}};
            append(&reason, "takes at most %d besides its flags", room);
            pv_refuse(NULL, table->object_name, "argument", 1, argv + i, reason.letters);
            return -1;
        }
    }
    return kept;
}

static void append_value(text *line, const pv_setting *row, const void *value) {
    if (row->kind == PV_NUMBER) {
        append(line, " %g", *(const double *)value);
    } else if (row->kind == PV_SWITCH) {
        append(line, " %d", *(const bool *)value);
    } else if (row->choice) {
        const int chosen = *(const int *)value;
        for (int i = 0; row->choice(i); i++)
            if (row->kind == PV_CHOICE ? i == chosen : chosen >> i & 1)
                append(line, " %s", row->choice(i));
    } else {
        append(line, " %d", *(const int *)value);
    }
}

// On one line however many, which `post` would cut short.
static void print_pairs(const pv_setting *row, const char *stored) {
    const float *values = (const float *)(stored + sizeof(int));
    startpost("  %s", row->name);
    for (int i = 0; i < 2 * *(const int *)stored; i++)
        startpost(" %g", (double)values[i]);
    endpost();
}

void pv_settings_print(const pv_settings *table, const void *object) {
    post("%s:", table->object_name);
    for (const pv_setting *row = table->rows; row < table->rows + table->count; row++) {
        if (row->kind == PV_PAIRS)
            print_pairs(row, (const char *)object + row->offset);
        if (row->unlisted || row->kind == PV_PAIRS)
            continue;
        text line = {{0}};
        for (int i = 0; i < value_count(row); i++)
            append_value(&line, row, (const char *)object + row->offset + i * value_size(row));
        post("  %s%s", row->name, line.letters);
    }
}
