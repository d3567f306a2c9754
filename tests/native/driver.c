/* driver RATE FLAGS CHANNELS BLOCK FRAMES: cleans the floats of the file `in` into the file `out`.
 *
 * `in` holds the mic and then the reference, and `out` the output and then the stats. On the way it
 * checks what a wrong call does, and that a reset forgets everything. */
#undef NDEBUG
#include <assert.h>
#include <echocancel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check_wrong_calls(echocancel *canceller) {
    float sample = 0.5f;
    int16_t whole = 7;
    echocancel_stats stats;
    assert(echocancel_process(NULL, &sample, &sample, 1, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process(canceller, NULL, &sample, 1, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process(canceller, &sample, NULL, 1, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process(canceller, &sample, &sample, 1, NULL, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process(canceller, &sample, &sample, 0, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process_int16(canceller, &whole, &whole, 3, &whole, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_process(canceller, &sample, &sample, 1, &sample, 0) == 0);
    assert(sample == 0.5f && whole == 7);
    assert(echocancel_latency(NULL) == ECHOCANCEL_ERROR);
    assert(echocancel_get_stats(NULL, &stats, sizeof stats) == ECHOCANCEL_ERROR);
    assert(echocancel_get_stats(canceller, NULL, sizeof stats) == ECHOCANCEL_ERROR);
    echocancel_reset(NULL);
    echocancel_destroy(NULL);
    assert(!echocancel_create(22050, 0) && strstr(echocancel_refusal(22050, 0), "48000"));
    assert(!echocancel_create(16000, 8) && strstr(echocancel_refusal(16000, 8), "flag"));
    assert(!echocancel_create(16000, ECHOCANCEL_LINEAR | ECHOCANCEL_DENOISE));
    sample = 1e9f;
    assert(echocancel_process(canceller, &sample, &sample, 1, &sample, 1) == 2);
}

/* A program that was built against an older header, or a newer one. */
static void check_other_sizes_of_stats(const echocancel *canceller) {
    double fields[32];
    for (int n = 0; n < 32; n++) fields[n] = 9;
    assert(echocancel_get_stats(canceller, (echocancel_stats *)fields, 16) == 16);
    assert(fields[1] == -1 && fields[2] == 9);
    size_t filled = echocancel_get_stats(canceller, (echocancel_stats *)fields, sizeof fields);
    assert(filled == sizeof(echocancel_stats) && fields[31] == 0);
}

int main(int count, char **arguments) {
    assert(count == 6);
    uint32_t rate = atoi(arguments[1]), flags = atoi(arguments[2]), channels = atoi(arguments[3]);
    size_t block = atoi(arguments[4]), frames = atoi(arguments[5]);
    size_t samples = (1 + channels) * frames;
    float *mic = (float *)malloc(samples * sizeof *mic), *reference = mic + frames;
    float *spare = (float *)malloc(frames * sizeof *spare);
    FILE *in = fopen("in", "rb"), *out = fopen("out", "wb");
    assert(fread(mic, sizeof *mic, samples, in) == samples);

    echocancel *canceller = echocancel_create(rate, flags);
    assert(canceller && !echocancel_refusal(rate, flags));
    check_other_sizes_of_stats(canceller);
    check_wrong_calls(canceller);
    echocancel_process(canceller, mic, reference, channels, spare, frames / 2);
    echocancel_reset(canceller);
    for (size_t at = 0; at < frames; at += block) {
        size_t size = frames - at < block ? frames - at : block;
        const float *played = reference + channels * at;
        assert(echocancel_process(canceller, mic + at, played, channels, mic + at, size) == 0);
    }
    echocancel_stats stats;
    echocancel_get_stats(canceller, &stats, sizeof stats);
    fwrite(mic, sizeof *mic, frames, out);
    fwrite(&stats, sizeof stats, 1, out);
    printf("%s %u\n", echocancel_version(), (unsigned)echocancel_latency(canceller));

    echocancel_destroy(canceller);
    free(mic);
    free(spare);
    fclose(in);
    return fclose(out);
}
