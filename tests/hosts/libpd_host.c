// Usage: libpd_host PATCH FOLDER
// A program with Pd and the objects linked in. It writes a second of the patch's sound as floats.
#include "libpd.h"

#include <stdio.h>

void pvtsm_tilde_setup(void);
void transient_tilde_setup(void);
void detanalysis_tilde_setup(void);

enum { RATE = 44100, BLOCK = 64, BLOCKS = RATE / BLOCK + 1 };

int main(int argc, char **argv) {
    static float output[BLOCKS * BLOCK];
    libpd_init();
    pvtsm_tilde_setup();
    transient_tilde_setup();
    detanalysis_tilde_setup();
    libpd_init_audio(0, 1, RATE);
    if (argc != 3 || !libpd_openfile(argv[1], argv[2]))
        return 1;
    libpd_start_message(1);
    libpd_add_float(1);
    libpd_finish_message("pd", "dsp");
    libpd_process_float(BLOCKS, NULL, output);
    return fwrite(output, sizeof output, 1, stdout) != 1;
}
