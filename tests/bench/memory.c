// The memory of a stretcher in every mode at its default settings, the live ring aside.
#include "stretch/stretcher.h"

#include <stdio.h>

static double megabytes_a_channel(int mode, int channels, bool live) {
    pv_stretch_settings settings = pv_stretch_defaults();
    settings.mode = mode;
    settings.channels = channels;
    settings.live = live;
    pv_stretcher *stretcher = pv_stretcher_create(&settings, (pv_source){0});
    const double bytes = stretcher ? (double)pv_stretcher_bytes(stretcher) : -1;
    pv_stretcher_destroy(stretcher);
    return bytes / 1e6 / channels;
}

int main(void) {
    printf("\npvtsm~: MB a channel, of the stretcher alone\n%26s%10s%10s%10s%10s\n", "", "mono",
           "stereo", "eight", "live");
    for (int mode = 0; pv_mode_name(mode); mode++)
        printf("%-26s%10.2f%10.2f%10.2f%10.2f\n", pv_mode_name(mode),
               megabytes_a_channel(mode, 1, false), megabytes_a_channel(mode, 2, false),
               megabytes_a_channel(mode, 8, false), megabytes_a_channel(mode, 1, true));
    return 0;
}
