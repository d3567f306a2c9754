/* What the files of the shim share. It knows nothing of the stages or of pairing: their state is an
 * image of what Python makes, which tools/compiler/images.py writes into generated.h. */
#ifndef ECHOCANCEL_STATE_H
#define ECHOCANCEL_STATE_H

#ifdef _WIN32
#define ECHOCANCEL_API __declspec(dllexport)
#else
#define ECHOCANCEL_API __attribute__((visibility("default")))
#endif
#include "echocancel.h"

/* It defines VERSION, the kernels' constants, and the indices of `image.words`. */
#include "constants.h"

#include <math.h>
#include <string.h>

#define FULL_SCALE 32768.0f
#define PIECE 256 /* Frames at a time. It bounds the stack, and what a restart silences. */

/* Bytes of the pool that are copied into a new state. All else in it is zero. */
struct copy {
    uint32_t to, from, size;
};

/* A word of the state that must hold an address: `offset` into the state itself, or the pool. */
struct link {
    uint32_t at, offset : 31, in_pool : 1;
};

/* Numbers in the state that may die away, as a running average does in silence. */
struct span {
    uint32_t at, count : 31, is_double : 1;
};

struct image {
    uint32_t samplerate, low_latency;
    uint32_t frames;       /* A canceller's latency, or the length of a pair's step. */
    uint32_t size;         /* Of the state, which starts with its root table. */
    uint32_t cleared_size; /* The rest of it is large, and may hold anything at the start. */
    uint32_t words[3];     /* Where the words lie that the shim reads or sets. */
    uint32_t copy_count, link_count, span_count;
    const struct copy *copies;
    const struct link *links;
    const struct span *spans; /* Only a canceller in WebAssembly has any. */
};

/* A kernel takes 64-bit words: an address for a state, an address and a length for an array. */
typedef int64_t word;
typedef word kernel1(word);
typedef word kernel3(word, word, word);
typedef word kernel5(word, word, word, word, word);
typedef word kernel6(word, word, word, word, word, word);
typedef word kernel7(word, word, word, word, word, word, word);

/* The entries of stages/pipeline.py, pairing/pair.py and pairing/queue.py. */
struct kernels {
    kernel7 *pipeline_process;
    kernel3 *pipeline_report;
    kernel5 *pair_step;
    kernel3 *pair_report;
    kernel6 *queue_push;
    kernel1 *queue_interrupt;
    kernel1 *queue_unheard_frames;
    kernel1 *queue_dropped_frames;
};

struct echocancel {
    const struct image *image;
    const struct kernels *kernels;
    uint32_t flags;
    uint32_t restarts;
    unsigned char *state; /* It lies behind this structure, in the same allocation. */
    uint32_t frames_since_sweep;
};

const struct kernels *echocancel_fastest_kernels(void);

/* Both return NULL for a rate that there is no image for. */
const struct image *echocancel_canceller_image(uint32_t samplerate, uint32_t flags);
const struct image *echocancel_pair_image(uint32_t samplerate);

/* Returns `head` bytes of zeros, to be given to `free`, or NULL. A new state lies behind them. */
void *echocancel_allocate(const struct image *image, size_t head, unsigned char **state);

/* Makes a state as new. */
void echocancel_renew(const struct image *image, unsigned char *state);

/* Sets the numbers in the spans to zero that have nearly become denormal. */
void echocancel_sweep(const struct image *image, unsigned char *state);

static inline word address(const void *pointer) { return (word)(uintptr_t)pointer; }

static inline word get_word(const struct image *image, const unsigned char *state, int which) {
    word value;
    memcpy(&value, state + image->words[which], sizeof value);
    return value;
}

static inline void set_word(const struct image *image, unsigned char *state, int which,
                            word value) {
    memcpy(state + image->words[which], &value, sizeof value);
}

static inline size_t least(size_t a, size_t b) { return a < b ? a : b; }

static inline void to_floats(const int16_t *samples, float *floats, size_t count) {
    for (size_t n = 0; n < count; n++) floats[n] = samples[n] / FULL_SCALE;
}

static inline void from_floats(const float *floats, int16_t *samples, size_t count) {
    for (size_t n = 0; n < count; n++) {
        long rounded = lrintf(floats[n] * FULL_SCALE);
        if (rounded > INT16_MAX) rounded = INT16_MAX;
        if (rounded < INT16_MIN) rounded = INT16_MIN;
        samples[n] = (int16_t)rounded;
    }
}

/* Fills the `size` bytes that a caller's version of the header has. Returns how many it knows. */
static inline size_t copy_stats(void *stats, size_t size, const void *all, size_t all_size) {
    memset(stats, 0, size);
    memcpy(stats, all, least(size, all_size));
    return least(size, all_size);
}

#endif
