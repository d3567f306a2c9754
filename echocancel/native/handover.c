/* The only way in which kernels on two threads order their memory: `publish` and `acquire` of
 * compiled/threads.py. They stand alone in this file, so that a test can link its own in their
 * place, and tell a race detector of them. */
#include <stdint.h>

__attribute__((visibility("hidden"))) void echocancel_publish(int64_t *word, int64_t value) {
    __atomic_store_n(word, value, __ATOMIC_RELEASE);
}

__attribute__((visibility("hidden"))) int64_t echocancel_acquire(const int64_t *word) {
    return __atomic_load_n(word, __ATOMIC_ACQUIRE);
}
