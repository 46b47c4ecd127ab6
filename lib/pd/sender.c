#include "pd/sender.h"

// The one step outside m_pd.h, which has no way along a cord: two functions, and no layout.
// Without them a patch that clears a voice on `done` would crash, as with Pd's own objects.
#include <m_imp.h>

enum { DEEPEST = 200 }; // Pd counts only its own outlets, so a loop through ours is caught here

struct pv_delivery {
    struct pv_delivery *outer;
    int depth;
    bool owner_gone;
    bool overflowed; // silences the outlets until the outermost ends, so a loop that forks ends too
};

// Looked up afresh for each receiver, since the one before may have changed the connections.
static t_pd *receiver(const pv_sender *sender, int outlet, int index) {
    t_outlet *from;
    t_outconnect *next = obj_starttraverseoutlet(sender->owner, &from, outlet);
    for (; next; index--) {
        t_object *object;
        t_inlet *inlet;
        int inlet_number;
        next = obj_nexttraverseoutlet(next, &object, &inlet, &inlet_number);
        if (index == 0)
            return inlet ? (t_pd *)inlet : &object->ob_pd;
    }
    return NULL;
}

bool pv_outlet_is_connected(const pv_sender *sender, int outlet) {
    return receiver(sender, outlet, 0) != NULL;
}

bool pv_send(pv_sender *sender, int outlet, t_symbol *selector, int argc, t_atom *argv) {
    struct pv_delivery *outer = sender->delivery;
    struct pv_delivery delivery = {.outer = outer, .depth = outer ? outer->depth + 1 : 0};
    if (outer && outer->overflowed)
        return true;
    if (delivery.depth > DEEPEST) {
        for (struct pv_delivery *each = outer; each; each = each->outer)
            each->overflowed = true;
        pd_error(sender->owner, "%s: stack overflow", class_getname(sender->owner->ob_pd));
        return true;
    }
    sender->delivery = &delivery;
    t_pd *to;
    for (int i = 0; !delivery.overflowed && (to = receiver(sender, outlet, i)); i++) {
        pd_typedmess(to, selector, argc, argv);
        if (delivery.owner_gone)
            return false; // NOLINT(clang-analyzer-core.StackAddressEscape): the sender is no more
    }
    sender->delivery = outer;
    return true;
}

void pv_sender_close(pv_sender *sender) {
    for (struct pv_delivery *each = sender->delivery; each; each = each->outer)
        each->owner_gone = true;
}
