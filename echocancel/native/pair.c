/* The canceller for a mic and a reference that arrive apart. It calls the kernels as
 * pairing/paired.py does, and so gives the same bits. */
#include "state.h"

#include <stdlib.h>

struct echocancel_pair {
    /* These never change, so both threads may read them. */
    echocancel *canceller;
    const struct kernels *kernels;
    const struct image *image;
    unsigned char *state;
    word queue;
    const float *played;
    size_t holdback; /* In frames. */
    /* The rest belongs to the mic's thread. */
    size_t held_at;
    float *held;  /* A ring of `holdback` frames. */
    float step[]; /* The mic's frames for one step. `held` follows them. */
};

const char *echocancel_pair_refusal(uint32_t samplerate, uint32_t flags, uint32_t holdback_ms) {
    if (holdback_ms > MAX_HOLDBACK_MS) return "The hold-back must be from 0 to 1000 ms.";
    return echocancel_refusal(samplerate, flags);
}

echocancel_pair *echocancel_pair_create(uint32_t samplerate, uint32_t flags, uint32_t holdback_ms) {
    if (echocancel_pair_refusal(samplerate, flags, holdback_ms)) return NULL;
    const struct image *image = echocancel_pair_image(samplerate);
    size_t holdback = (holdback_ms * samplerate + 500) / 1000;
    size_t head = sizeof(echocancel_pair) + (image->frames + holdback) * sizeof(float);
    unsigned char *state;
    echocancel_pair *pair = echocancel_allocate(image, head, &state);
    if (!pair) return NULL;
    pair->canceller = echocancel_create(samplerate, flags);
    if (!pair->canceller) {
        free(pair);
        return NULL;
    }
    pair->kernels = pair->canceller->kernels;
    pair->image = image;
    pair->state = state;
    pair->queue = get_word(image, state, WORD_QUEUE);
    pair->played = (const float *)(uintptr_t)get_word(image, state, WORD_PLAYED);
    pair->holdback = holdback;
    pair->held = pair->step + image->frames;
    set_word(image, state, WORD_HOLDBACK, (word)holdback);
    return pair;
}

static int is_wrong_push(const void *pair, const void *reference, uint32_t channels,
                         uint32_t samplerate) {
    return !pair || !reference || channels < 1 || channels > MAX_CHANNELS ||
           samplerate < MIN_SAMPLERATE || samplerate > MAX_SAMPLERATE;
}

/* Returns how much was lost. */
static size_t push_part(echocancel_pair *pair, const float *reference, uint32_t channels,
                        size_t frames, uint32_t samplerate, int is_last) {
    word dropped_before = pair->kernels->queue_dropped_frames(pair->queue);
    word unusable = pair->kernels->queue_push(pair->queue, address(reference),
                                              (word)(frames * channels), channels, samplerate,
                                              is_last);
    return (size_t)(unusable + pair->kernels->queue_dropped_frames(pair->queue) - dropped_before);
}

size_t echocancel_pair_push_reference(echocancel_pair *pair, const float *reference,
                                      uint32_t channels, size_t frames, uint32_t samplerate) {
    if (is_wrong_push(pair, reference, channels, samplerate)) return ECHOCANCEL_ERROR;
    return frames ? push_part(pair, reference, channels, frames, samplerate, 1) : 0;
}

size_t echocancel_pair_push_reference_int16(echocancel_pair *pair, const int16_t *reference,
                                            uint32_t channels, size_t frames, uint32_t samplerate) {
    if (is_wrong_push(pair, reference, channels, samplerate)) return ECHOCANCEL_ERROR;
    float floats[2 * PIECE];
    size_t most = 2 * PIECE / channels, lost = 0;
    for (size_t at = 0; at < frames; at += most) {
        size_t count = least(frames - at, most);
        to_floats(reference + at * channels, floats, count * channels);
        lost += push_part(pair, floats, channels, count, samplerate, at + count == frames);
    }
    return lost;
}

double echocancel_pair_interrupt(echocancel_pair *pair) {
    if (!pair) return -1;
    return (double)pair->kernels->queue_interrupt(pair->queue) / pair->image->samplerate;
}

double echocancel_pair_queued_seconds(const echocancel_pair *pair) {
    if (!pair) return -1;
    return (double)pair->kernels->queue_unheard_frames(pair->queue) / pair->image->samplerate;
}

static void hold_back(echocancel_pair *pair, size_t frames) {
    for (size_t n = 0; n < frames; n++) {
        float newest = pair->step[n];
        pair->step[n] = pair->held[pair->held_at];
        pair->held[pair->held_at] = newest;
        if (++pair->held_at == pair->holdback) pair->held_at = 0;
    }
}

/* Cleans the `frames` in `step`. `frames_left` is the rest of the caller's block, with these. */
static size_t clean_step(echocancel_pair *pair, size_t frames, size_t frames_left, float *out) {
    if (pair->holdback) hold_back(pair, frames);
    word channels = pair->kernels->pair_step(address(pair->state), address(pair->canceller->state),
                                             address(pair->step), (word)frames, (word)frames_left);
    return echocancel_process(pair->canceller, pair->step, pair->played, (uint32_t)channels, out,
                              frames);
}

size_t echocancel_pair_process_mic(echocancel_pair *pair, const float *mic, float *out,
                                   size_t frames) {
    if (!pair || !mic || !out) return ECHOCANCEL_ERROR;
    size_t unusable = 0;
    for (size_t at = 0; at < frames; at += pair->image->frames) {
        size_t count = least(frames - at, pair->image->frames);
        memcpy(pair->step, mic + at, count * sizeof *mic);
        unusable += clean_step(pair, count, frames - at, out + at);
    }
    return unusable;
}

size_t echocancel_pair_process_mic_int16(echocancel_pair *pair, const int16_t *mic, int16_t *out,
                                         size_t frames) {
    if (!pair || !mic || !out) return ECHOCANCEL_ERROR;
    for (size_t at = 0; at < frames; at += pair->image->frames) {
        size_t count = least(frames - at, pair->image->frames);
        to_floats(mic + at, pair->step, count);
        clean_step(pair, count, frames - at, pair->step);
        from_floats(pair->step, out + at, count);
    }
    return 0;
}

void echocancel_pair_reset(echocancel_pair *pair) {
    if (!pair) return;
    echocancel_reset(pair->canceller);
    echocancel_renew(pair->image, pair->state);
    set_word(pair->image, pair->state, WORD_HOLDBACK, (word)pair->holdback);
    memset(pair->held, 0, pair->holdback * sizeof *pair->held);
}

size_t echocancel_pair_latency(const echocancel_pair *pair) {
    return pair ? echocancel_latency(pair->canceller) + pair->holdback : ECHOCANCEL_ERROR;
}

/* `Report` of pairing/pair.py. */
struct report {
    double set_back_ms, reference_late_ms, advised_holdback_ms, reference_mismatched;
    double dropped_frames;
};

_Static_assert(sizeof(struct report) == PAIR_REPORT * sizeof(double), "It must be the kernel's.");

size_t echocancel_pair_get_stats(const echocancel_pair *pair, echocancel_pair_stats *stats,
                                 size_t size) {
    if (!pair || !stats) return ECHOCANCEL_ERROR;
    echocancel_pair_stats all;
    echocancel_stats plain;
    struct report report;
    echocancel_get_stats(pair->canceller, &plain, sizeof plain);
    memcpy(&all, &plain, offsetof(echocancel_pair_stats, reference_late_ms));
    pair->kernels->pair_report(address(pair->state), address(&report), PAIR_REPORT);
    if (all.echo_detected) all.delay_ms += report.set_back_ms;
    all.reference_late_ms = report.reference_late_ms;
    all.advised_holdback_ms = report.advised_holdback_ms;
    all.reference_mismatched = report.reference_mismatched;
    all.dropped_frames = report.dropped_frames;
    return copy_stats(stats, size, &all, sizeof all);
}

void echocancel_pair_destroy(echocancel_pair *pair) {
    if (pair) echocancel_destroy(pair->canceller);
    free(pair);
}
