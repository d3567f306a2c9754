/* The plugin's side of live/status.py: the lock that one virtual microphone holds, and its report. */
#ifndef ECHOCANCEL_PIPEWIRE_STATUS_H
#define ECHOCANCEL_PIPEWIRE_STATUS_H

#include "echocancel.h"

#include <fcntl.h>
#include <stdbool.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_TRIES 50 /* Whoever asks for the status holds the lock for a moment too. */
#define LOCK_WAIT_US 10000

/* live/plugin_status.py reads this. */
struct report {
    double pid;
    double dropped_frames;
    double zero_seconds; /* For which the microphone has now given only zeros. */
    echocancel_stats stats;
    double dropped_lately; /* In seconds. It fades, and starts at 0 with each first listener. */
};
_Static_assert(sizeof(struct report) == 13 * sizeof(double), "plugin_status.py has this layout.");

/* It is held until the process ends. */
static bool take_lock(const char *path) {
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        struct stat status;
        int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (file < 0) return false;
        /* Its last holder may have deleted the file meanwhile. */
        if (flock(file, LOCK_EX | LOCK_NB) == 0 && stat(path, &status) == 0) return true;
        close(file);
        usleep(LOCK_WAIT_US);
    }
    return false;
}

/* It is mapped, so that the real-time thread makes no system call. Returns NULL if it cannot be. */
static struct report *map_report(const char *path) {
    struct report first = {.pid = getpid()};
    void *mapped = MAP_FAILED;
    int file = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0) return NULL;
    if (write(file, &first, sizeof first) == sizeof first)
        mapped = mmap(NULL, sizeof first, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    return mapped == MAP_FAILED ? NULL : mapped;
}

#endif
