/* Cleans raw 16-bit mono audio with the C library.
 *
 *   echocancel sdk -o sdk
 *   cc samples/clean.c $(PKG_CONFIG_PATH=$PWD/sdk/lib/pkgconfig pkg-config --cflags --libs echocancel) -o clean
 *   ./clean 16000 mic.raw reference.raw out.raw
 */
#include <echocancel.h>
#include <stdio.h>
#include <stdlib.h>

#define BLOCK 160

static FILE *open_or_exit(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (!file) {
        perror(name);
        exit(1);
    }
    return file;
}

int main(int count, char **arguments) {
    if (count != 5) {
        fprintf(stderr, "Usage: clean RATE MIC REFERENCE OUT\n");
        return 2;
    }
    uint32_t samplerate = (uint32_t)atoi(arguments[1]);
    echocancel *canceller = echocancel_create(samplerate, 0);
    if (!canceller) {
        const char *reason = echocancel_refusal(samplerate, 0);
        fprintf(stderr, "%s\n", reason ? reason : "Out of memory.");
        return 1;
    }
    FILE *mic_file = open_or_exit(arguments[2], "rb");
    FILE *reference_file = open_or_exit(arguments[3], "rb");
    FILE *out_file = open_or_exit(arguments[4], "wb");

    int16_t mic[BLOCK];
    size_t frames;
    while ((frames = fread(mic, sizeof *mic, BLOCK, mic_file)) > 0) {
        int16_t reference[BLOCK] = {0}; /* A reference that has ended is silence. */
        if (fread(reference, sizeof *reference, frames, reference_file) < frames &&
            ferror(reference_file))
            break;
        echocancel_process_int16(canceller, mic, reference, 1, mic, frames);
        if (fwrite(mic, sizeof *mic, frames, out_file) < frames) break;
    }
    if (ferror(mic_file) || ferror(reference_file) || ferror(out_file) || fclose(out_file) != 0) {
        perror("The output is incomplete");
        return 1;
    }

    echocancel_stats stats;
    echocancel_get_stats(canceller, &stats, sizeof stats);
    printf("ERLE %.1f dB. The output lags by %u frames.\n", stats.erle_db,
           (unsigned)echocancel_latency(canceller));
    echocancel_destroy(canceller);
    return 0;
}
