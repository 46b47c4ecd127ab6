#include "pd/sender.h"

struct pv_delivery {
    struct pv_delivery *outer;
    bool owner_gone;
};

bool pv_send(pv_sender *sender, t_outlet *outlet, t_symbol *selector, int argc, t_atom *argv) {
    struct pv_delivery delivery = {sender->delivery, false};
    sender->delivery = &delivery;
    outlet_anything(outlet, selector, argc, argv);
    if (delivery.owner_gone)
        return false; // NOLINT(clang-analyzer-core.StackAddressEscape): the sender is no more
    sender->delivery = delivery.outer;
    return true;
}

void pv_sender_close(pv_sender *sender) {
    for (struct pv_delivery *each = sender->delivery; each; each = each->outer)
        each->owner_gone = true;
}
