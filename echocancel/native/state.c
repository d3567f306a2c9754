/* Makes states from their images, and chooses the kernels that suit the CPU. */
#include "state.h"

#include <stdlib.h>

/* It defines `pool`, `canceller_images`, `pair_images`, `baseline` and on x86 `avx2`. */
#include "generated.h"

#define CACHE_LINE 64
#define COUNT(array) (sizeof array / sizeof *array)

#ifdef __x86_64__
#include <cpuid.h>

const struct kernels *echocancel_fastest_kernels(void) {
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
const struct kernels *echocancel_fastest_kernels(void) { return &baseline; }
#endif

#ifdef __linux__
#include <sys/mman.h>

/* Linux might give 2 MB for the first byte that is used. It does no harm if this fails. */
static void use_small_pages(unsigned char *start, size_t size) {
    const size_t page = 65536; /* No system's is larger. */
    size_t skipped = page - (uintptr_t)start % page;
    if (size > 2 * page) madvise(start + skipped, (size - skipped) / page * page, MADV_NOHUGEPAGE);
}
#else
static void use_small_pages(unsigned char *start, size_t size) { (void)start, (void)size; }
#endif

static const struct image *find(const struct image *images, size_t count, uint32_t samplerate,
                                uint32_t low_latency) {
    for (size_t n = 0; n < count; n++)
        if (images[n].samplerate == samplerate && images[n].low_latency == low_latency)
            return &images[n];
    return NULL;
}

const struct image *echocancel_canceller_image(uint32_t samplerate, uint32_t flags) {
    uint32_t low_latency = (flags & ECHOCANCEL_LOW_LATENCY) != 0;
    return find(canceller_images, COUNT(canceller_images), samplerate, low_latency);
}

const struct image *echocancel_pair_image(uint32_t samplerate) {
    return find(pair_images, COUNT(pair_images), samplerate, 0);
}

/* Into a state of zeros. */
static void unpack(const struct image *image, unsigned char *state) {
    for (uint32_t n = 0; n < image->copy_count; n++) {
        struct copy copy = image->copies[n];
        memcpy(state + copy.to, pool + copy.from, copy.size);
    }
    for (uint32_t n = 0; n < image->link_count; n++) {
        struct link link = image->links[n];
        word target = address((link.in_pool ? pool : state) + link.offset);
        memcpy(state + link.at, &target, sizeof target);
    }
}

void *echocancel_allocate(const struct image *image, size_t head, unsigned char **state) {
    /* Pages that are never used, as those for stereo and for a long queue, then take no memory. */
    unsigned char *memory = calloc(1, head + CACHE_LINE + image->size);
    if (!memory) return NULL;
    *state = memory + head + (CACHE_LINE - (uintptr_t)(memory + head) % CACHE_LINE);
    use_small_pages(*state, image->size);
    unpack(image, *state);
    return memory;
}

void echocancel_renew(const struct image *image, unsigned char *state) {
    memset(state, 0, image->cleared_size);
    unpack(image, state);
}

/* An x86 CPU takes up to a hundred times as long with denormal numbers. Elsewhere the kernels have it
 * treat them as zero, but WebAssembly has no such setting. An average that dies away would stop
 * among them, since rounding keeps it from getting smaller. */
void echocancel_sweep(const struct image *image, unsigned char *state) {
    const float negligible = 1e-25f; /* The kernels take powers under 1e-18 for silence. */
    for (uint32_t number = 0; number < image->span_count; number++) {
        struct span span = image->spans[number];
        double *doubles = (double *)(state + span.at);
        float *floats = (float *)(state + span.at);
        if (span.is_double) {
            for (int n = 0; n < span.count; n++)
                doubles[n] = fabs(doubles[n]) < negligible ? 0 : doubles[n];
        } else {
            for (int n = 0; n < span.count; n++)
                floats[n] = fabsf(floats[n]) < negligible ? 0 : floats[n];
        }
    }
}
