// `define`: settings of an abstraction's own. The box checks them as it does its own, so that a bad
// one gets the same kind of error, and echoes those that are good.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_NUMBERS = 16384 };

struct pvtsm_definition {
    struct pvtsm_definition *next;
    t_symbol *name;
    bool clips; // a number out of range becomes the nearest end
    t_float low, high;
    int fewest, most;
    t_atom other; // that it takes besides; A_NULL if none
};

static bool is_word(const t_atom *atom, const char *word) {
    return atom->a_type == A_SYMBOL && !strcmp(atom->a_w.w_symbol->s_name, word);
}

// name low high [fewest most [other]]
static bool parse(struct pvtsm_definition *to, int argc, const t_atom *argv) {
    if (argc < 3 || argc == 4 || argc > 6 || argv->a_type != A_SYMBOL ||
        !pv_atom_in_range(argv + 1, -INFINITY, INFINITY) ||
        !pv_atom_in_range(argv + 2, argv[1].a_w.w_float, INFINITY))
        return false;
    if (argc > 3 && (!pv_atom_in_range(argv + 3, 0, MOST_NUMBERS) ||
                     !pv_atom_in_range(argv + 4, argv[3].a_w.w_float, MOST_NUMBERS)))
        return false;
    to->name = argv->a_w.w_symbol;
    to->low = argv[1].a_w.w_float;
    to->high = argv[2].a_w.w_float;
    to->fewest = argc > 3 ? (int)argv[3].a_w.w_float : 1;
    to->most = argc > 3 ? (int)argv[4].a_w.w_float : 1;
    to->other = argc > 5 ? argv[5] : (t_atom){.a_type = A_NULL};
    return true;
}

static struct pvtsm_definition *find(const pvtsm *x, const t_symbol *name) {
    struct pvtsm_definition *found = x->definitions;
    while (found && found->name != name)
        found = found->next;
    return found;
}

void pvtsm_define(pvtsm *x, t_symbol *selector, int argc, t_atom *argv) {
    struct pvtsm_definition draft = {.clips = argc && is_word(argv, "-clip")};
    if (!parse(&draft, argc - draft.clips, argv + draft.clips) || draft.name == selector) {
        pvtsm_refuse(x, selector, argc, argv,
                     "takes a name and its lowest and highest number; then optionally the fewest "
                     "and the most numbers, and one other value");
        return;
    }
    struct pvtsm_definition *old = find(x, draft.name), *stored = old ? old : malloc(sizeof draft);
    if (!stored) {
        pvtsm_refuse(x, selector, argc, argv, "out of memory");
        return;
    }
    draft.next = old ? old->next : x->definitions;
    *stored = draft;
    if (!old)
        x->definitions = stored;
}

void pvtsm_definitions_free(pvtsm *x) {
    for (struct pvtsm_definition *next; x->definitions; x->definitions = next) {
        next = x->definitions->next;
        free(x->definitions);
    }
}

static bool is_other(const struct pvtsm_definition *rule, const t_atom *atom) {
    return rule->other.a_type == A_SYMBOL
               ? is_word(atom, rule->other.a_w.w_symbol->s_name)
               : rule->other.a_type == A_FLOAT &&
                     pv_atom_in_range(atom, rule->other.a_w.w_float, rule->other.a_w.w_float);
}

static void refuse(pvtsm *x, const struct pvtsm_definition *rule, int argc, const t_atom *argv) {
    char count[40] = "a number", other[40] = "", reason[200];
    if (rule->fewest != 1 || rule->most != 1)
        snprintf(count, sizeof count, "%d to %d numbers", rule->fewest, rule->most);
    if (rule->fewest == rule->most && rule->most != 1)
        snprintf(count, sizeof count, "%d numbers", rule->most);
    if (rule->other.a_type != A_NULL)
        atom_string(&rule->other, other, sizeof other);
    snprintf(reason, sizeof reason, "takes %s from %.10g to %.10g%s%s", count, (double)rule->low,
             (double)rule->high, *other ? ", or " : "", other);
    pvtsm_refuse(x, rule->name, argc, argv, reason);
}

static void echo(pvtsm *x, const struct pvtsm_definition *rule, const char *kind,
                 t_symbol *selector, int argc, const t_atom *argv) {
    t_atom *atoms = malloc((size_t)(argc + 1) * sizeof *atoms);
    if (!atoms) {
        pvtsm_refuse(x, selector, argc, argv, "out of memory");
        return;
    }
    SETSYMBOL(atoms, selector);
    for (int i = 0; i < argc; i++) {
        atoms[i + 1] = argv[i];
        if (rule && !is_other(rule, argv + i))
            SETFLOAT(atoms + i + 1, (t_float)pv_clamp(argv[i].a_w.w_float, rule->low, rule->high));
    }
    pvtsm_send(x, kind, argc + 1, atoms);
    free(atoms);
}

void pvtsm_echo(pvtsm *x, const char *kind, t_symbol *selector, int argc, const t_atom *argv) {
    if (x->echoes)
        echo(x, NULL, kind, selector, argc, argv);
}

bool pvtsm_obey_definition(pvtsm *x, t_symbol *selector, int argc, const t_atom *argv) {
    const struct pvtsm_definition *rule = find(x, selector);
    if (!rule)
        return false;
    const double low = rule->clips ? -INFINITY : rule->low,
                 high = rule->clips ? INFINITY : rule->high;
    bool is_good = argc >= rule->fewest && argc <= rule->most;
    for (int i = 0; i < argc; i++)
        is_good = is_good && (is_other(rule, argv + i) || pv_atom_in_range(argv + i, low, high));
    if (is_good)
        echo(x, rule, "setting", selector, argc, argv);
    else
        refuse(x, rule, argc, argv);
    return true;
}
