// Sends from an object's outlets in a way that survives the object's deletion by what it sends.
// Pd's own outlet_list reads on along its connections after they have been freed.
#ifndef PV_PD_SENDER_H
#define PV_PD_SENDER_H

#include <m_pd.h>
#include <stdbool.h>

// Lives in the object. Set `owner`, and leave the rest zero.
typedef struct {
    t_object *owner;
    struct pv_delivery *delivery; // the innermost one under way, or NULL
} pv_sender;

// `outlet` counts from the left, signal outlets too. `argv` must not lie inside the object.
// Returns false if the object has been deleted, and then nothing of it may be touched.
bool pv_send(pv_sender *sender, int outlet, t_symbol *selector, int argc, t_atom *argv);

bool pv_outlet_is_connected(const pv_sender *sender, int outlet);

// Call this from the object's free method.
void pv_sender_close(pv_sender *sender);

#endif
