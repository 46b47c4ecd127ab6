// Usage: libpd_threads PATCH FOLDER
// Several instances of Pd, each on a thread of its own, open the patch, play a second of it and
// close it, a few times over. It writes each one's last second as floats.
#include "libpd.h"

#include <pthread.h>
#include <stdio.h>

void pvtsm_tilde_setup(void);

enum { RATE = 44100, BLOCK = 64, BLOCKS = RATE / BLOCK, INSTANCES = 3, ROUNDS = 4 };

typedef struct {
    void *instance;
    char **arguments;
    float output[BLOCKS * BLOCK];
} player;

// Pd reads a patch with the help of variables that all its instances share.
static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

static void *play(void *opaque) {
    player *p = opaque;
    libpd_set_instance(p->instance);
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&loading);
        libpd_init_audio(0, 1, RATE);
        void *patch = libpd_openfile(p->arguments[1], p->arguments[2]);
        libpd_start_message(1);
        libpd_add_float(1);
        libpd_finish_message("pd", "dsp");
        pthread_mutex_unlock(&loading);
        libpd_process_float(BLOCKS, NULL, p->output);
        pthread_mutex_lock(&loading);
        libpd_closefile(patch);
        pthread_mutex_unlock(&loading);
    }
    return NULL;
}

int main(int argc, char **argv) {
    static player players[INSTANCES];
    pthread_t threads[INSTANCES];
    libpd_init();
    pvtsm_tilde_setup();
    for (player *p = players; p < players + INSTANCES; p++) {
        p->arguments = argv;
        if (argc != 3 || !(p->instance = libpd_new_instance()))
            return 1;
    }
    for (int i = 0; i < INSTANCES; i++)
        pthread_create(threads + i, NULL, play, players + i);
    for (int i = 0; i < INSTANCES; i++) {
        pthread_join(threads[i], NULL);
        fwrite(players[i].output, sizeof players[i].output, 1, stdout);
    }
    return 0;
}
