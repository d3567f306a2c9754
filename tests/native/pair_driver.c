/* pair_driver RATE FLAGS HOLDBACK_MS: makes the calls that the file `in` lists, and writes all that
 * they give to the file `out`. A call is a `struct call`, and then its samples. */
#undef NDEBUG
#include <assert.h>
#include <echocancel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum kind { PUSH, MIC, INTERRUPT, RESET };

struct call {
    uint32_t kind, sample_size, channels, frames, rate;
};

static union {
    float floats[1 << 22];
    int16_t wholes[1 << 23];
} audio;

static void check_wrong_calls(echocancel_pair *pair) {
    float sample = 0.5f;
    echocancel_pair_stats stats;
    assert(echocancel_pair_push_reference(NULL, &sample, 1, 1, 16000) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_push_reference(pair, NULL, 1, 1, 16000) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_push_reference(pair, &sample, 0, 1, 16000) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_push_reference(pair, &sample, 65, 1, 16000) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_push_reference(pair, &sample, 1, 1, 44) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_push_reference_int16(pair, NULL, 1, 1, 16000) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_process_mic(NULL, &sample, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_process_mic(pair, NULL, &sample, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_process_mic(pair, &sample, NULL, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_process_mic_int16(pair, NULL, NULL, 1) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_process_mic(pair, &sample, &sample, 0) == 0 && sample == 0.5f);
    assert(echocancel_pair_get_stats(NULL, &stats, sizeof stats) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_latency(NULL) == ECHOCANCEL_ERROR);
    assert(echocancel_pair_interrupt(NULL) == -1 && echocancel_pair_queued_seconds(NULL) == -1);
    assert(echocancel_pair_queued_seconds(pair) == 0);
    echocancel_pair_reset(NULL);
    echocancel_pair_destroy(NULL);
    assert(!echocancel_pair_create(22050, 0, 0) && !echocancel_pair_create(16000, 0, 1001));
    assert(strstr(echocancel_pair_refusal(16000, 0, 1001), "1000 ms"));
}

static size_t push(echocancel_pair *pair, struct call c) {
    if (c.sample_size == sizeof(float))
        return echocancel_pair_push_reference(pair, audio.floats, c.channels, c.frames, c.rate);
    return echocancel_pair_push_reference_int16(pair, audio.wholes, c.channels, c.frames, c.rate);
}

static size_t process(echocancel_pair *pair, struct call c) {
    if (c.sample_size == sizeof(float))
        return echocancel_pair_process_mic(pair, audio.floats, audio.floats, c.frames);
    return echocancel_pair_process_mic_int16(pair, audio.wholes, audio.wholes, c.frames);
}

int main(int count, char **arguments) {
    assert(count == 4);
    echocancel_pair *pair =
        echocancel_pair_create(atoi(arguments[1]), atoi(arguments[2]), atoi(arguments[3]));
    assert(pair);
    check_wrong_calls(pair);
    FILE *in = fopen("in", "rb"), *out = fopen("out", "wb");
    size_t lost = 0;
    struct call c;
    while (fread(&c, sizeof c, 1, in) == 1) {
        assert(fread(&audio, c.sample_size * c.channels, c.frames, in) == c.frames);
        if (c.kind == PUSH) lost += push(pair, c);
        if (c.kind == MIC) {
            lost += process(pair, c);
            fwrite(&audio, c.sample_size, c.frames, out);
        }
        if (c.kind == RESET) echocancel_pair_reset(pair);
        double seconds = c.kind == INTERRUPT ? echocancel_pair_interrupt(pair)
                                             : echocancel_pair_queued_seconds(pair);
        fwrite(&seconds, sizeof seconds, 1, out);
    }
    echocancel_pair_stats stats;
    assert(echocancel_pair_get_stats(pair, &stats, sizeof stats) == sizeof stats);
    fwrite(&stats, sizeof stats, 1, out);
    printf("%u %u\n", (unsigned)echocancel_pair_latency(pair), (unsigned)lost);
    echocancel_pair_destroy(pair);
    fclose(in);
    return fclose(out);
}
