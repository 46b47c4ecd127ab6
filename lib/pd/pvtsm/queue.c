// Messages that come while a file is being opened wait here, in order.
#include "pd/pvtsm/object.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_AT_ONCE = 10000 }; // a reply may lead to another message, and so on for ever

struct pvtsm_waiting {
    struct pvtsm_waiting *next;
    t_symbol *selector;
    int argc;
    t_atom argv[];
};

bool pvtsm_queue_takes(pvtsm *x, t_symbol *selector, int argc, const t_atom *argv) {
    pvtsm_queue *queue = &x->queue;
    if (!queue->is_held && !queue->first)
        return false;
    struct pvtsm_waiting *message = malloc(sizeof *message + (size_t)argc * sizeof *argv);
    if (!message) {
        pv_refuse(x, PVTSM_NAME, selector->s_name, argc, argv, "out of memory");
        return true;
    }
    message->next = NULL;
    message->selector = selector;
    message->argc = argc;
    if (argc)
        memcpy(message->argv, argv, (size_t)argc * sizeof *argv);
    *(queue->first ? &queue->last->next : &queue->first) = message;
    queue->last = message;
    return true;
}

bool pvtsm_queue_run(pvtsm *x) {
    pvtsm_queue *queue = &x->queue;
    bool is_deleted = false;
    queue->is_deleted = &is_deleted;
    for (int i = 0; i < MOST_AT_ONCE && queue->first && !queue->is_held; i++) {
        struct pvtsm_waiting *message = queue->first;
        queue->first = message->next;
        pvtsm_obey(x, message->selector, message->argc, message->argv);
        free(message);
        if (is_deleted)
            return false; // NOLINT(clang-analyzer-core.StackAddressEscape): the queue has gone
    }
    queue->is_deleted = NULL;
    return true;
}

void pvtsm_queue_free(pvtsm_queue *queue) {
    for (struct pvtsm_waiting *next; queue->first; queue->first = next) {
        next = queue->first->next;
        free(queue->first);
    }
    if (queue->is_deleted)
        *queue->is_deleted = true;
}
