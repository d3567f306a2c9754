/* The shim around the kernels. It knows nothing of the stages: their state is an image of what
 * Python makes, which tools/compiler/images.py writes into generated.h. */
#ifdef _WIN32
#define ECHOCANCEL_API __declspec(dllexport)
#else
#define ECHOCANCEL_API __attribute__((visibility("default")))
#endif
#include "echocancel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Bytes of the pool that are copied into a new state. All else in it is zero. */
struct copy {
    uint32_t to, from, size;
};

/* A word of the state that must hold an address: `offset` into the state itself, or the pool. */
struct link {
    uint32_t at, offset, in_pool;
};

struct image {
    uint32_t samplerate, low_latency, latency;
    uint32_t size;                   /* Of the state, which starts with its root table. */
    uint32_t suppress_at, denoise_at; /* The words that the other flags set. */
    uint32_t copy_count, link_count;
    const struct copy *copies;
    const struct link *links;
};

/* A kernel takes 64-bit words: the state's address, and the address and length of each array. */
typedef int64_t process_kernel(int64_t, int64_t, int64_t, int64_t, int64_t, int64_t, int64_t);
typedef int64_t stats_kernel(int64_t, int64_t, int64_t);

struct kernels {
    process_kernel *process;
    stats_kernel *stats;
};

/* It defines VERSION, BROKEN, KERNEL_STATS, `pool`, `images`, `baseline` and on x86 `avx2`. */
#include "generated.h"

#define ALL_FLAGS (ECHOCANCEL_LINEAR | ECHOCANCEL_DENOISE | ECHOCANCEL_LOW_LATENCY)
#define CACHE_LINE 64
#define PIECE 256 /* Frames at a time. It bounds the stack, and what a restart silences. */
#define FULL_SCALE 32768.0f

struct echocancel {
    const struct image *image;
    const struct kernels *kernels;
    uint32_t flags;
    uint32_t restarts;
    unsigned char *state; /* It lies behind this structure, in the same allocation. */
};

#ifdef __x86_64__
#include <cpuid.h>

static const struct kernels *fastest_kernels(void) {
    const unsigned needed = bit_FMA | bit_OSXSAVE, wide_registers = 6;
    unsigned a, b, c, d;
    __cpuid(1, a, b, c, d);
    if ((c & needed) != needed) return &baseline;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & wide_registers) != wide_registers) return &baseline; /* The system would lose them. */
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2)) return &baseline;
    return &avx2;
}
#else
static const struct kernels *fastest_kernels(void) { return &baseline; }
#endif

static int64_t word(const void *pointer) { return (int64_t)(uintptr_t)pointer; }

static void set_word(echocancel *canceller, uint32_t at, int64_t value) {
    memcpy(canceller->state + at, &value, sizeof value);
}

static const struct image *find_image(uint32_t samplerate, uint32_t flags) {
    uint32_t low_latency = (flags & ECHOCANCEL_LOW_LATENCY) != 0;
    for (size_t n = 0; n < sizeof images / sizeof *images; n++)
        if (images[n].samplerate == samplerate && images[n].low_latency == low_latency)
            return &images[n];
    return NULL;
}

/* Into a state of zeros. */
static void unpack(echocancel *canceller) {
    const struct image *image = canceller->image;
    for (uint32_t n = 0; n < image->copy_count; n++) {
        struct copy copy = image->copies[n];
        memcpy(canceller->state + copy.to, pool + copy.from, copy.size);
    }
    for (uint32_t n = 0; n < image->link_count; n++) {
        struct link link = image->links[n];
        const unsigned char *base = link.in_pool ? pool : canceller->state;
        set_word(canceller, link.at, word(base + link.offset));
    }
    set_word(canceller, image->suppress_at, !(canceller->flags & ECHOCANCEL_LINEAR));
    set_word(canceller, image->denoise_at, (canceller->flags & ECHOCANCEL_DENOISE) != 0);
}

static void start_afresh(echocancel *canceller) {
    memset(canceller->state, 0, canceller->image->size);
    unpack(canceller);
}

const char *echocancel_refusal(uint32_t samplerate, uint32_t flags) {
    if (flags & ~ALL_FLAGS) return "A flag is unknown to this version of the library.";
    if ((flags & ECHOCANCEL_LINEAR) && (flags & ECHOCANCEL_DENOISE))
        return "Linear mode cannot remove noise. Leave one of the two flags out.";
    if (!find_image(samplerate, flags))
        return "The rate must be 8000, 16000, 24000, 32000, 44100 or 48000. Resample to one.";
    return NULL;
}

echocancel *echocancel_create(uint32_t samplerate, uint32_t flags) {
    if (echocancel_refusal(samplerate, flags)) return NULL;
    const struct image *image = find_image(samplerate, flags);
    /* Pages that are never used, as those for stereo mostly are, then take no memory. */
    echocancel *canceller = calloc(1, sizeof *canceller + CACHE_LINE + image->size);
    if (!canceller) return NULL;
    unsigned char *behind = (unsigned char *)(canceller + 1);
    canceller->state = behind + (CACHE_LINE - (uintptr_t)behind % CACHE_LINE);
    canceller->image = image;
    canceller->kernels = fastest_kernels();
    canceller->flags = flags;
    unpack(canceller);
    return canceller;
}

static size_t process_piece(echocancel *canceller, const float *mic, const float *reference,
                            size_t channels, float *out, size_t frames) {
    int64_t count = (int64_t)frames;
    int64_t unusable = canceller->kernels->process(word(canceller->state), word(mic), count,
                                                   word(reference), count * (int64_t)channels,
                                                   word(out), count);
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

static size_t piece_of(size_t frames) { return frames < PIECE ? frames : PIECE; }

size_t echocancel_process(echocancel *canceller, const float *mic, const float *reference,
                          uint32_t reference_channels, float *out, size_t frames) {
    if (is_wrong(canceller, mic, reference, reference_channels, out)) return ECHOCANCEL_ERROR;
    size_t unusable = 0;
    for (size_t at = 0; at < frames; at += PIECE)
        unusable += process_piece(canceller, mic + at, reference + at * reference_channels,
                                  reference_channels, out + at, piece_of(frames - at));
    return unusable;
}

static void to_floats(const int16_t *samples, float *floats, size_t count) {
    for (size_t n = 0; n < count; n++) floats[n] = samples[n] / FULL_SCALE;
}

static void from_floats(const float *floats, int16_t *samples, size_t count) {
    for (size_t n = 0; n < count; n++) {
        long rounded = lrintf(floats[n] * FULL_SCALE);
        if (rounded > INT16_MAX) rounded = INT16_MAX;
        if (rounded < INT16_MIN) rounded = INT16_MIN;
        samples[n] = (int16_t)rounded;
    }
}

size_t echocancel_process_int16(echocancel *canceller, const int16_t *mic, const int16_t *reference,
                                uint32_t reference_channels, int16_t *out, size_t frames) {
    if (is_wrong(canceller, mic, reference, reference_channels, out)) return ECHOCANCEL_ERROR;
    float heard[PIECE], played[2 * PIECE];
    for (size_t at = 0; at < frames; at += PIECE) {
        size_t count = piece_of(frames - at);
        to_floats(mic + at, heard, count);
        to_floats(reference + at * reference_channels, played, count * reference_channels);
        process_piece(canceller, heard, played, reference_channels, heard, count);
        from_floats(heard, out + at, count);
    }
    return 0;
}

void echocancel_reset(echocancel *canceller) {
    if (!canceller) return;
    start_afresh(canceller);
    canceller->restarts = 0;
}

size_t echocancel_latency(const echocancel *canceller) {
    return canceller ? canceller->image->latency : ECHOCANCEL_ERROR;
}

_Static_assert(offsetof(echocancel_stats, restarts) == KERNEL_STATS * sizeof(double),
               "The header's stats must start with those of the kernel.");

size_t echocancel_get_stats(const echocancel *canceller, echocancel_stats *stats, size_t size) {
    if (!canceller || !stats) return ECHOCANCEL_ERROR;
    echocancel_stats all;
    canceller->kernels->stats(word(canceller->state), word(&all), KERNEL_STATS);
    all.restarts = canceller->restarts;
    size_t filled = size < sizeof all ? size : sizeof all;
    memset(stats, 0, size);
    memcpy(stats, &all, filled);
    return filled;
}

const char *echocancel_version(void) { return VERSION; }

void echocancel_destroy(echocancel *canceller) { free(canceller); }
