// The receiver `driver`, which makes, wires, addresses and deletes the objects under test.
//
//   make N box...   replaces the contents of [pd boxN]     delete N     empties it
//   tell N message  sends to the object there              rate HZ      changes Pd's own rate
//   fill ARRAY X    sets every seventh sample to X         starve N     see watch_starve
//   react command   runs that from within the next reply   report       posts counts and leaks
//
// The words nan, inf and -inf become those numbers, which a patch file cannot hold.
#include "probe.h"

#include "dsp/numbers.h"

#include <m_imp.h>
#include <stdio.h>
#include <stdlib.h>

void sys_setchsr(int inputs, int outputs, int rate);
int __lsan_do_recoverable_leak_check(void); // NOLINT(bugprone-reserved-identifier)

enum { SLOTS = 8, MOST_ATOMS = 512 };

static t_object *subjects[SLOTS];
static t_atom reaction[MOST_ATOMS];
static int reaction_length, made, reactions;

static void to_box(int slot, const char *selector, int argc, t_atom *argv) {
    char name[32];
    snprintf(name, sizeof name, "pd-box%d", slot);
    pd_typedmess(gensym(name)->s_thing, gensym(selector), argc, argv);
}

static void add(int slot, int argc, const t_atom *argv) {
    t_atom words[MOST_ATOMS + 2];
    SETFLOAT(words, 0);
    SETFLOAT(words + 1, 0);
    memcpy(words + 2, argv, (size_t)argc * sizeof *argv);
    to_box(slot, "obj", argc + 2, words);
}

static void add_probe(int slot, const char *name, int seed) {
    t_atom words[2];
    SETSYMBOL(words, gensym(name));
    SETFLOAT(words + 1, (t_float)seed);
    add(slot, 2, words);
}

static void join(int slot, int source, int outlet, int sink, int inlet) {
    const int numbers[] = {source, outlet, sink, inlet};
    t_atom words[4];
    for (int i = 0; i < 4; i++)
        SETFLOAT(words + i, (t_float)numbers[i]);
    to_box(slot, "connect", 4, words);
}

static void empty(int slot) {
    subjects[slot] = NULL;
    to_box(slot, "clear", 0, NULL);
}

static void make(int slot, int argc, const t_atom *argv) {
    enum { SUBJECT, FIRST_WEATHER, SECOND_WEATHER, FINITE, SECOND_FINITE };
    const int dsp = canvas_suspend_dsp();
    empty(slot);
    add(slot, argc, argv);
    t_object *subject = subjects[slot] = pd_newest() ? pd_checkobject(pd_newest()) : NULL;
    if (subject) {
        made++;
        add_probe(slot, "weather~", made);
        add_probe(slot, "weather~", made + 1);
        add_probe(slot, "finite~", 0);
        add_probe(slot, "finite~", 0); // Pd cannot add -where to a multichannel signal
        for (int i = 0; i < obj_ninlets(subject); i++)
            if (obj_issignalinlet(subject, i))
                join(slot, FIRST_WEATHER + i % 2, 0, SUBJECT, i);
        for (int i = 0; i < obj_noutlets(subject); i++)
            join(slot, SUBJECT, i, i == 1 ? SECOND_FINITE : FINITE, obj_issignaloutlet(subject, i));
    }
    canvas_resume_dsp(dsp);
}

static void fill(t_symbol *name, t_float value) {
    t_garray *array = (t_garray *)pd_findbyclass(name, garray_class);
    t_word *words;
    int length;
    if (array && garray_getfloatwords(array, &length, &words))
        for (int i = 0; i < length; i += 7)
            words[i].w_float = value;
}

static void change_rate(int rate) {
    const int dsp = canvas_suspend_dsp();
    sys_setchsr(0, 0, rate);
    canvas_resume_dsp(dsp);
}

static void report(void) {
    reaction_length = 0;
    for (int slot = 0; slot < SLOTS; slot++)
        empty(slot);
    post("probe: made %d reactions %d replies %.0f blocks %.0f loud %.0f", made, reactions,
         probe_seen.replies, probe_seen.blocks, probe_seen.loud_blocks);
    __lsan_do_recoverable_leak_check();
}

static void obey(t_pd *driver, t_symbol *selector, int argc, t_atom *given) {
    t_atom argv[MOST_ATOMS];
    (void)driver;
    argc = pv_min(argc, MOST_ATOMS);
    for (int i = 0; i < argc; i++) {
        const char *word = atom_getsymbol(given + i)->s_name;
        argv[i] = given[i];
        if (!strcmp(word, "nan") || !strcmp(word, "inf") || !strcmp(word, "-inf"))
            SETFLOAT(argv + i, (t_float)strtod(word, NULL));
    }
    const char *command = selector->s_name;
    const int number = (int)atom_getfloatarg(0, argc, argv);
    if (!strcmp(command, "make")) {
        make(number, argc - 1, argv + 1);
    } else if (!strcmp(command, "delete")) {
        empty(number);
    } else if (!strcmp(command, "tell")) {
        if (subjects[number])
            pd_forwardmess(&subjects[number]->ob_pd, argc - 1, argv + 1);
    } else if (!strcmp(command, "react")) {
        memcpy(reaction, argv, (size_t)argc * sizeof *argv);
        reaction_length = argc;
    } else if (!strcmp(command, "fill")) {
        fill(atom_getsymbolarg(0, argc, argv), atom_getfloatarg(1, argc, argv));
    } else if (!strcmp(command, "rate")) {
        change_rate(number);
    } else if (!strcmp(command, "starve")) {
        post("probe: allocations %d", watch_starve(number));
    } else if (!strcmp(command, "report")) {
        report();
    } else if (argc && selector->s_thing) { // for a reaction: any other receiver
        pd_forwardmess(selector->s_thing, argc, argv);
    }
}

void driver_react(void) {
    const int length = reaction_length;
    reaction_length = 0;
    if (length) {
        reactions++;
        obey(NULL, atom_getsymbol(reaction), length - 1, reaction + 1);
    }
}

void driver_setup(void) {
    t_class *class = class_new(gensym("driver"), NULL, NULL, sizeof(t_pd), CLASS_PD, 0);
    class_addanything(class, obey);
    pd_bind(pd_new(class), gensym("driver"));
}
