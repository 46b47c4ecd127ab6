// What `render` and `save` read: the arrays, the file, a loop, or a range of live input. Each has
// its own hold on that, so the object may go on to another sound.
#include "pd/pvtsm/object.h"

#include "dsp/numbers.h"
#include "dsp/vector.h"

#include <stdlib.h>

enum { GATHERED_AT_ONCE = 4096 }; // samples of a channel

static void read_copy(void *owner, int channel, int64_t first, int count, float *samples) {
    const pvtsm_input *input = owner;
    const int start = (int)pv_clamp((double)-first, 0, count);
    const int end = (int)pv_clamp((double)(input->gathered - first), start, count);
    pv_zero(samples, count);
    if (end > start)
        pv_copy(samples + start, input->copy + channel * input->length + first + start,
                end - start);
}

static int64_t length_of_copy(void *owner) {
    return ((const pvtsm_input *)owner)->length;
}

static const char *take_range(pvtsm_input *input, const pvtsm *x, pv_stretch_settings *settings) {
    const pv_outlook outlook = pv_stretcher_outlook(x->stretcher);
    input->first = (int64_t)outlook.range_start;
    input->length = (int64_t)outlook.range_end - input->first;
    if (input->length <= 0)
        return "live, this writes the range that is playing; send 'play' with two times first";
    settings->live = false;
    settings->delay_ms = 0;
    settings->source_rate = x->settings.rate;
    settings->speed =
        outlook.speed != 0 ? copysign(settings->speed, outlook.speed) : settings->speed;
    input->source = (pv_source){read_copy, length_of_copy, input};
    input->copy = malloc((size_t)input->length * (size_t)settings->channels * sizeof(float));
    return input->copy ? NULL : "out of memory";
}

static const char *take_file(pvtsm_input *input, const pvtsm *x, pv_stretch_settings *settings) {
    if (!(input->file = pv_file_open_again(x->files.playing)))
        return "out of memory, or of threads";
    pv_file_set_waiting(input->file, true);
    settings->channels = pv_file_about(input->file).channels;
    input->source = pv_file_source(input->file);
    return NULL;
}

// Returns false when memory is short, and then keeps the reel that it had.
static bool share_layer(pvtsm_input *input, const pv_layer *layer) {
    pv_reel reel;
    if (!pv_reel_share_all(&reel, &layer->reel))
        return false;
    pv_reel_destroy(&input->reel);
    input->reel = reel;
    return true;
}

static const char *take_loop(pvtsm_input *input, const pvtsm *x, pv_stretch_settings *settings) {
    const pv_layer *layer = pv_layers_near(pv_looper_layers(x->looping.looper), 0);
    if (!layer)
        return "there is no loop yet; send 'record' first";
    *settings = pv_stretch_defaults(); // so that it opens as it is now
    settings->channels = x->settings.channels;
    settings->rate = settings->source_rate = layer->rate;
    input->layer = layer->id;
    input->source = pv_reel_source(&input->reel);
    return share_layer(input, layer) ? NULL : "out of memory";
}

bool pvtsm_input_open(pvtsm_input *input, pvtsm *x, const char *what,
                      pv_stretch_settings *settings) {
    const char *refusal = NULL;
    *input = (pvtsm_input){0};
    *settings = pv_stretcher_settings(x->stretcher);
    settings->rate = pv_host_rate(); // the arrays', and not that of a subpatch
    settings->source_rate = x->source_rate_given ? settings->source_rate : settings->rate;
    if (x->looping.looper) {
        refusal = take_loop(input, x, settings);
    } else if (x->settings.live) {
        refusal = take_range(input, x, settings);
    } else if (x->files.playing) {
        refusal = take_file(input, x, settings);
    } else if (pvtsm_arrays_check(&x->arrays, x, what)) {
        input->arrays = x->arrays;
        input->source = pvtsm_arrays_source(&input->arrays);
        settings->channels = x->arrays.count;
    } else {
        return false;
    }
    input->channels = settings->channels;
    if (refusal)
        pv_refuse(x, PVTSM_NAME, what, 0, NULL, refusal);
    return !refusal;
}

void pvtsm_input_close(pvtsm_input *input) {
    pv_file_close(input->file);
    pv_reel_destroy(&input->reel);
    free(input->copy);
    *input = (pvtsm_input){0};
}

// A minute of sound is too much to copy at once.
static const char *gather(pvtsm_input *input, const pvtsm *x) {
    const pv_outlook outlook = pv_stretcher_outlook(x->stretcher);
    const pv_source live = pv_stretcher_input(x->stretcher);
    const int count = (int)fmin(GATHERED_AT_ONCE, (double)(input->length - input->gathered));
    if ((int64_t)outlook.range_start != input->first ||
        (int64_t)outlook.range_end != input->first + input->length ||
        x->settings.channels != input->channels)
        return "the range stopped playing before it could be copied";
    for (int c = 0; c < input->channels; c++)
        live.read(live.owner, c, input->first + input->gathered, count,
                  input->copy + c * input->length + input->gathered);
    input->gathered += count;
    return NULL;
}

// An overdub that is under way would be cut off with a click. With DSP off it would never end.
static bool has_whole_layer(pvtsm_input *input, const pvtsm *x) {
    if (pd_getdspstate() &&
        (x->looping.layer == input->layer || pv_looper_is_writing(x->looping.looper, input->layer)))
        return false;
    const pv_layer *layer = pv_layers_find(pv_looper_layers(x->looping.looper), input->layer);
    if (layer)
        share_layer(input, layer);
    input->layer = 0;
    return true;
}

bool pvtsm_input_is_ready(pvtsm_input *input, pvtsm *x, const pv_stretcher *reader, double deadline,
                          const char **failure) {
    if (input->layer && !has_whole_layer(input, x))
        return false;
    while (input->gathered < input->length)
        if ((*failure = gather(input, x)) || sys_getrealtime() > deadline)
            return false;
    if (!input->file)
        return true;
    const bool is_there = pv_file_follow(input->file, reader);
    *failure = pv_file_take_trouble(input->file);
    return !*failure && (is_there || x->patience.waits);
}
