/* A meeting recorder: takes the system's sound out of the microphone, from two callbacks.
 *
 *   echocancel sdk -o sdk
 *   cc samples/recorder.c -Isdk/include sdk/lib/libechocancel.a -lm -pthread -o recorder
 *   ./recorder 16000 <(parec --rate=16000 --channels=1 --latency-msec=10) \
 *              44100 <(parec --rate=44100 --channels=2 --latency-msec=50 -d @DEFAULT_MONITOR@) out.raw
 *
 * All audio is raw and 16-bit: the mic mono, and the system's stereo. Two threads that read it stand
 * in for the capture callbacks of your audio API. Files are read at the pace of a device.
 */
#define _POSIX_C_SOURCE 200809L
#include <echocancel.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

#define HOLDBACK_MS 300 /* The system's sound comes in bursts, and often after its echo. */
#define FRAMES 480

static echocancel_pair *pair;
static uint32_t system_rate;
static FILE *out;
static size_t frames_to_skip; /* The output lags, so its first frames are from before the start. */

static void on_system_audio(int16_t *stereo, size_t frames) {
    if (echocancel_pair_push_reference_int16(pair, stereo, 2, frames, system_rate) != 0) {
        fprintf(stderr, "The system's sound was refused. Check its rate, and that the mic runs.\n");
        exit(1);
    }
}

/* A real callback would hand the result to another thread, since writing a file can block. */
static void on_mic(int16_t *mono, size_t frames) {
    echocancel_pair_process_mic_int16(pair, mono, mono, frames);
    size_t skipped = frames < frames_to_skip ? frames : frames_to_skip;
    frames_to_skip -= skipped;
    fwrite(mono + skipped, sizeof *mono, frames - skipped, out);
}

struct device {
    FILE *file;
    uint32_t rate, channels;
    void (*callback)(int16_t *, size_t);
};

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void *capture(void *argument) {
    struct device *device = argument;
    struct stat status;
    int is_file = fstat(fileno(device->file), &status) == 0 && S_ISREG(status.st_mode);
    int16_t block[2 * FRAMES];
    size_t frames;
    double due = now();
    while ((frames = fread(block, device->channels * sizeof *block, FRAMES, device->file)) > 0) {
        due += (double)frames / device->rate;
        while (is_file && now() < due) nanosleep(&(struct timespec){0, 1000000}, NULL);
        device->callback(block, frames);
    }
    return NULL;
}

static FILE *open_or_exit(const char *name, const char *mode) {
    FILE *file = fopen(name, mode);
    if (!file) {
        perror(name);
        exit(1);
    }
    return file;
}

/* Returns whether the echo could be removed. */
static int report(const echocancel_pair_stats *stats) {
    if (stats->reference_late_ms > 0)
        fprintf(stderr, "The system's sound came after its echo. Use a hold-back of %.0f ms.\n",
                stats->advised_holdback_ms);
    else if (stats->reference_mismatched > 0)
        fprintf(stderr, "The mic holds no echo of the system's sound. Check that one's rate.\n");
    else
        printf("ERLE %.1f dB\n", stats->erle_db);
    return stats->reference_late_ms == 0 && stats->reference_mismatched == 0;
}

int main(int count, char **arguments) {
    if (count != 6) {
        fprintf(stderr, "Usage: recorder MIC_RATE MIC SYSTEM_RATE SYSTEM OUT\n");
        return 2;
    }
    uint32_t mic_rate = (uint32_t)atoi(arguments[1]);
    system_rate = (uint32_t)atoi(arguments[3]);
    pair = echocancel_pair_create(mic_rate, 0, HOLDBACK_MS);
    if (!pair || !system_rate) {
        const char *reason = echocancel_pair_refusal(mic_rate, 0, HOLDBACK_MS);
        fprintf(stderr, "%s\n", pair ? "SYSTEM_RATE is no rate." : reason ? reason : "No memory.");
        return 1;
    }
    struct device mic = {open_or_exit(arguments[2], "rb"), mic_rate, 1, on_mic};
    struct device system_audio = {open_or_exit(arguments[4], "rb"), system_rate, 2, on_system_audio};
    out = open_or_exit(arguments[5], "wb");
    frames_to_skip = echocancel_pair_latency(pair);

    pthread_t system_thread;
    if (pthread_create(&system_thread, NULL, capture, &system_audio) != 0) return 1;
    capture(&mic);

    echocancel_pair_stats stats;
    echocancel_pair_get_stats(pair, &stats, sizeof stats);
    for (size_t left = echocancel_pair_latency(pair); left > 0;) {
        int16_t silence[FRAMES] = {0};
        size_t frames = left < FRAMES ? left : FRAMES;
        on_mic(silence, frames);
        left -= frames;
    }
    if (ferror(mic.file) || ferror(out) || fclose(out) != 0) {
        perror("The recording is incomplete");
        return 1;
    }
    pthread_join(system_thread, NULL);
    echocancel_pair_destroy(pair);
    return !report(&stats);
}
