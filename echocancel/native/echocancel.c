/* The canceller for a mic and a reference that come in step. */
#include "state.h"

#include <stdlib.h>

#define ALL_FLAGS (ECHOCANCEL_LINEAR | ECHOCANCEL_DENOISE | ECHOCANCEL_LOW_LATENCY)
#define SWEEPS_PER_SECOND 2

static void apply_flags(echocancel *canceller) {
    uint32_t flags = canceller->flags;
    set_word(canceller->image, canceller->state, WORD_SUPPRESS, !(flags & ECHOCANCEL_LINEAR));
    set_word(canceller->image, canceller->state, WORD_DENOISE, (flags & ECHOCANCEL_DENOISE) != 0);
}

static void start_afresh(echocancel *canceller) {
    echocancel_renew(canceller->image, canceller->state);
    apply_flags(canceller);
}

const char *echocancel_refusal(uint32_t samplerate, uint32_t flags) {
    if (flags & ~ALL_FLAGS) return "A flag is unknown to this version of the library.";
    if ((flags & ECHOCANCEL_LINEAR) && (flags & ECHOCANCEL_DENOISE))
        return "Linear mode cannot remove noise. Leave one of the two flags out.";
    if (!echocancel_canceller_image(samplerate, flags))
        return "The rate must be 8000, 16000, 24000, 32000, 44100 or 48000. Resample to one.";
    return NULL;
}

echocancel *echocancel_create(uint32_t samplerate, uint32_t flags) {
    if (echocancel_refusal(samplerate, flags)) return NULL;
    const struct image *image = echocancel_canceller_image(samplerate, flags);
    unsigned char *state;
    echocancel *canceller = echocancel_allocate(image, sizeof *canceller, &state);
    if (!canceller) return NULL;
    canceller->state = state;
    canceller->image = image;
    canceller->kernels = echocancel_fastest_kernels();
    canceller->flags = flags;
    apply_flags(canceller);
    return canceller;
}

static size_t process_piece(echocancel *canceller, const float *mic, const float *reference,
                            size_t channels, float *out, size_t frames) {
    word count = (word)frames;
    word unusable = canceller->kernels->pipeline_process(
        address(canceller->state), address(mic), count, address(reference), count * (word)channels,
        address(out), count);
    if (unusable != BROKEN) return (size_t)unusable;
    start_afresh(canceller);
    canceller->restarts++;
    memset(out, 0, frames * sizeof *out);
    return 0;
}

static int is_wrong(const void *canceller, const void *mic, const void *reference,
                    uint32_t channels, const void *out) {
    return !canceller || !mic || !reference || !out || channels < 1 || channels > 2;
}

size_t echocancel_process(echocancel *canceller, const float *mic, const float *reference,
                          uint32_t reference_channels, float *out, size_t frames) {
    if (is_wrong(canceller, mic, reference, reference_channels, out)) return ECHOCANCEL_ERROR;
    size_t unusable = 0;
    uint32_t period = canceller->image->samplerate / SWEEPS_PER_SECOND;
    for (size_t at = 0, count; at < frames; at += count) {
        /* A piece ends at each sweep, so that the output does not depend on the blocks' lengths. */
        count = least(least(frames - at, PIECE), period - canceller->frames_since_sweep);
        unusable += process_piece(canceller, mic + at, reference + at * reference_channels,
                                  reference_channels, out + at, count);
        canceller->frames_since_sweep = (canceller->frames_since_sweep + (uint32_t)count) % period;
        if (!canceller->frames_since_sweep) echocancel_sweep(canceller->image, canceller->state);
    }
    return unusable;
}

size_t echocancel_process_int16(echocancel *canceller, const int16_t *mic, const int16_t *reference,
                                uint32_t reference_channels, int16_t *out, size_t frames) {
    if (is_wrong(canceller, mic, reference, reference_channels, out)) return ECHOCANCEL_ERROR;
    float heard[PIECE], played[2 * PIECE];
    for (size_t at = 0; at < frames; at += PIECE) {
        size_t count = least(frames - at, PIECE);
        to_floats(mic + at, heard, count);
        to_floats(reference + at * reference_channels, played, count * reference_channels);
        echocancel_process(canceller, heard, played, reference_channels, heard, count);
        from_floats(heard, out + at, count);
    }
    return 0;
}

void echocancel_reset(echocancel *canceller) {
    if (!canceller) return;
    start_afresh(canceller);
    canceller->restarts = 0;
    canceller->frames_since_sweep = 0;
}

size_t echocancel_latency(const echocancel *canceller) {
    return canceller ? canceller->image->frames : ECHOCANCEL_ERROR;
}

_Static_assert(offsetof(echocancel_stats, restarts) == KERNEL_STATS * sizeof(double),
               "The header's stats must start with those of the kernel.");

size_t echocancel_get_stats(const echocancel *canceller, echocancel_stats *stats, size_t size) {
    if (!canceller || !stats) return ECHOCANCEL_ERROR;
    echocancel_stats all;
    canceller->kernels->pipeline_report(address(canceller->state), address(&all), KERNEL_STATS);
    all.restarts = canceller->restarts;
    return copy_stats(stats, size, &all, sizeof all);
}

const char *echocancel_version(void) { return VERSION; }

void echocancel_destroy(echocancel *canceller) { free(canceller); }
