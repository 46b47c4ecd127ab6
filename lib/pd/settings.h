// A setting is one row of a table. Its flag, message, range error and `print` line follow from it.
#ifndef PV_PD_SETTINGS_H
#define PV_PD_SETTINGS_H

#include "dsp/non_finite.h"

#include <m_pd.h>
#include <stdbool.h>
#include <stddef.h>

enum { PV_MOST_PAIRS = 512 };

typedef enum {
    PV_NUMBER,       // double
    PV_INTEGER,      // int
    PV_POWER_OF_TWO, // int
    PV_SWITCH,       // bool; as a flag, its number may be left out
    PV_CHOICE,       // int: the index of a name
    PV_CHOICES,      // int: one or more names, as the bits 1 << index
    PV_PAIRS,        // an int, and then that many pairs of floats, up to `count`; there may be none
} pv_setting_kind;

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): in the order that rows are written
typedef struct {
    const char *name;
    pv_setting_kind kind;
    size_t offset; // of the value, or array of values, in the object's struct
    double min, max;
    const char *(*choice)(int index); // NULL past the last name
    int count;                        // how many values, when more than one
    int optional;                     // how many of the last ones may be left as they are
    bool ramps;                       // the message may end in a time in ms
    bool flag_only;
    // As bonk~ and sigmund~ do: a value past the range becomes its nearest end, at the ends named
    // here, and a whole number loses its fraction. One below the range becomes `usual`, if set.
    enum { PV_STRICT, PV_RAISED, PV_CLAMPED } lenient;
    double usual;
    bool unlisted; // left out of `print`, as another name for a row that is in it

    // Called after a message, not a flag, has stored the value. Returns NULL, or the reason for
    // refusing it, in which case the old value is put back.
    const char *(*apply)(void *object, double ramp_ms);
} pv_setting;

typedef struct {
    const char *object_name;
    const pv_setting *rows;
    int count;
} pv_settings;

// Handles any message that has no method of its own; an unknown one gets an error. Returns whether
// it was taken.
bool pv_settings_message(const pv_settings *table, void *object, const char *name, int argc,
                         const t_atom *argv);

// Stores the flags among creation arguments, and copies the other atoms to `rest`, which has room
// for `room`. Returns how many those are, or -1 after posting an error.
int pv_settings_flags(const pv_settings *table, void *object, int argc, const t_atom *argv,
                      t_atom *rest, int room);

void pv_settings_print(const pv_settings *table, const void *object);

// Posts "NAME: what atoms...: reason" as one error. `object` may be NULL.
void pv_refuse(const void *object, const char *object_name, const char *what, int argc,
               const t_atom *argv, const char *reason);

// True if the atom is a finite number within the range.
bool pv_atom_in_range(const t_atom *atom, double min, double max);

// The decimal that a patch's number stands for: 1.1, not 1.10000002, which over ten minutes of
// sound is off by a sample.
double pv_as_typed(t_float number);

#endif
