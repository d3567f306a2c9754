/* Pushes on one thread while another processes, for helgrind to watch.
 *
 * Helgrind knows nothing of atomics. With ANNOTATED, the two functions of handover.c are replaced
 * by ones that tell it what they order, and nothing else orders the threads. */
#undef NDEBUG
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <echocancel.h>
#include <pthread.h>
#include <sched.h>
#include <valgrind/helgrind.h>

#ifdef ANNOTATED
void echocancel_publish(int64_t *word, int64_t value) {
    ANNOTATE_HAPPENS_BEFORE(word);
    __atomic_exchange_n(word, value, __ATOMIC_SEQ_CST); /* Helgrind takes this for a read. */
}

int64_t echocancel_acquire(const int64_t *word) {
    int64_t value = __atomic_load_n(word, __ATOMIC_ACQUIRE);
    ANNOTATE_HAPPENS_AFTER(word);
    return value;
}
#endif

#define RATE 8000
#define BLOCK 400
#define BLOCKS 130 /* With this many, the tape uses its memory a second time. */
#define DELAY 240

static echocancel_pair *pair;
static int pushed, processed; /* They pace the threads. Helgrind sees no order in them. */

static float played(int frame) {
    uint32_t hash = (uint32_t)frame * 2654435761u;
    hash = (hash ^ hash >> 15) * 2246822519u;
    hash = (hash ^ hash >> 13) * 3266489917u;
    return frame < 0 || frame % RATE < RATE / 4 ? 0 : (float)(hash >> 8) / (1 << 26) - 0.125f;
}

static void wait_for(int *counter, int value) {
    while (__atomic_load_n(counter, __ATOMIC_RELAXED) < value) sched_yield();
}

static void *push(void *unused) {
    float stereo[2 * BLOCK];
    for (int number = 0; number < BLOCKS; number++) {
        wait_for(&processed, number - 3);
        uint32_t channels = number % 50 < 45 ? 1 : 2;
        for (uint32_t n = 0; n < BLOCK * channels; n++)
            stereo[n] = played(number * BLOCK + (int)(n / channels));
        assert(echocancel_pair_push_reference(pair, stereo, channels, BLOCK, RATE) == 0);
        assert(echocancel_pair_queued_seconds(pair) > 0);
        if (number == BLOCKS - 3) assert(echocancel_pair_interrupt(pair) > 5);
        __atomic_fetch_add(&pushed, 1, __ATOMIC_RELAXED);
    }
    return unused;
}

int main(void) {
    pair = echocancel_pair_create(RATE, ECHOCANCEL_LINEAR, 0);
    pthread_t pusher;
    assert(pthread_create(&pusher, NULL, push, NULL) == 0);
    for (int number = 0; number < BLOCKS; number++) {
        float mic[BLOCK];
        echocancel_pair_stats stats;
        for (int n = 0; n < BLOCK; n++) mic[n] = 0.5f * played(number * BLOCK + n - DELAY);
        wait_for(&pushed, number + 1);
        assert(echocancel_pair_process_mic(pair, mic, mic, BLOCK) == 0);
        echocancel_pair_get_stats(pair, &stats, sizeof stats);
        assert(number != BLOCKS - 10 || stats.erle_db > 20);
        __atomic_fetch_add(&processed, 1, __ATOMIC_RELAXED);
    }
    pthread_join(pusher, NULL);
    echocancel_pair_destroy(pair);
    return 0;
}
