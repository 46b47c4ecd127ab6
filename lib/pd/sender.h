// Sends through Pd's outlets, and tells the caller if what it sent has deleted the object.
#ifndef PV_PD_SENDER_H
#define PV_PD_SENDER_H

#include <m_pd.h>
#include <stdbool.h>

// Lives in the object, zeroed.
typedef struct {
    struct pv_delivery *delivery; // the innermost one under way, or NULL
} pv_sender;

// `argv` must not lie inside the object. Returns false if the object has been deleted, and then
// nothing of it may be touched.
bool pv_send(pv_sender *sender, t_outlet *outlet, t_symbol *selector, int argc, t_atom *argv);

// Call this from the object's free method.
void pv_sender_close(pv_sender *sender);

#endif
