/* The canceller as a plugin of PipeWire's module-echo-cancel. `echocancel service install` runs it
 * in a PipeWire process of its own. Its arguments are:
 *
 *   flags          those of echocancel_create
 *   folder         which is made if it is missing, for these two files:
 *   lock           is held while it runs, so that no other virtual microphone starts
 *   report         is kept current, for `echocancel status`
 *
 * With `lock`, the process is ours, and ends with the plugin.
 */
#define _DEFAULT_SOURCE
#include "echocancel.h"
#include "spa.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define PIECE 256          /* Frames that are interleaved at a time. */
#define LOCK_TRIES 50      /* Whoever asks for the status holds the lock for a moment too. */
#define LOCK_WAIT_US 10000

/* live/plugin_status.py reads this. */
struct report {
    double pid;
    double seconds;      /* Of audio, since the start. */
    double zero_seconds; /* For which the microphone has now given only zeros. */
    echocancel_stats stats;
};

struct plugin {
    struct spa_handle handle; /* It must come first, since PipeWire passes its address. */
    struct spa_aec aec;
    echocancel *canceller;
    uint32_t samplerate, loudspeakers, outputs;
    int lock;
    struct report *report; /* It is mapped, so the real-time thread makes no system call. */
};

static const char *argument(const struct spa_dict *arguments, const char *key) {
    for (uint32_t n = 0; arguments && n < arguments->count; n++)
        if (strcmp(arguments->items[n].key, key) == 0) return arguments->items[n].value;
    return NULL;
}

static int refuse(const char *reason) {
    fprintf(stderr, "echocancel: %s\n", reason);
    return -EINVAL;
}

static int take_lock(struct plugin *plugin, const char *path) {
    for (int tries = 0; tries < LOCK_TRIES; tries++) {
        struct stat status;
        int file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
        if (file < 0) return refuse("Cannot make the lock file.");
        /* Its last holder may have deleted the file meanwhile. */
        if (flock(file, LOCK_EX | LOCK_NB) == 0 && stat(path, &status) == 0) {
            plugin->lock = file;
            return 0;
        }
        close(file);
        usleep(LOCK_WAIT_US);
    }
    return refuse("A virtual microphone is running already.");
}

static int map_report(struct plugin *plugin, const char *path) {
    struct report first = {.pid = getpid(), .stats.delay_ms = -1};
    void *mapped = MAP_FAILED;
    int file = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file >= 0 && write(file, &first, sizeof first) == sizeof first)
        mapped = mmap(NULL, sizeof first, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (file >= 0) close(file);
    if (mapped == MAP_FAILED) return refuse("Cannot write the report file.");
    plugin->report = mapped;
    return 0;
}

static int start(struct plugin *plugin, const struct spa_dict *arguments, uint32_t samplerate) {
    const char *flags_text = argument(arguments, "flags");
    const char *folder = argument(arguments, "folder");
    const char *lock = argument(arguments, "lock");
    const char *report = argument(arguments, "report");
    uint32_t flags = flags_text ? (uint32_t)atoi(flags_text) : 0;
    const char *refusal = echocancel_refusal(samplerate, flags);
    if (refusal) return refuse(refusal);
    if (folder) mkdir(folder, 0700);
    if (lock && take_lock(plugin, lock) < 0) return -EBUSY;
    if (report && map_report(plugin, report) < 0) return -EIO;
    plugin->samplerate = samplerate;
    plugin->canceller = echocancel_create(samplerate, flags);
    return plugin->canceller ? 0 : -ENOMEM;
}

/* Before PipeWire 0.3.69, all streams have one layout. The output is then repeated. */
static int init(void *object, const struct spa_dict *arguments, const struct spa_audio_info *all) {
    struct plugin *plugin = object;
    plugin->loudspeakers = all->channels;
    plugin->outputs = all->channels;
    return start(plugin, arguments, all->rate);
}

static int init2(void *object, const struct spa_dict *arguments, struct spa_audio_info *mic,
                 struct spa_audio_info *out, struct spa_audio_info *played) {
    struct plugin *plugin = object;
    plugin->loudspeakers = played->channels;
    plugin->outputs = mic->channels = out->channels = 1;
    mic->position[0] = out->position[0] = SPA_CHANNEL_MONO;
    return start(plugin, arguments, mic->rate);
}

static void update_report(struct plugin *plugin, const float *mic, uint32_t frames) {
    struct report *report = plugin->report;
    double seconds = (double)frames / plugin->samplerate;
    report->seconds += seconds;
    report->zero_seconds += seconds;
    for (uint32_t n = 0; n < frames; n++)
        if (mic[n] != 0) report->zero_seconds = 0;
    echocancel_get_stats(plugin->canceller, &report->stats, sizeof report->stats);
}

static int run(void *object, const float *mic[], const float *played[], float *out[],
               uint32_t frames) {
    struct plugin *plugin = object;
    const float *left = played[0], *right = played[plugin->loudspeakers > 1 ? 1 : 0];
    for (uint32_t at = 0; at < frames; at += PIECE) {
        float both[2 * PIECE];
        uint32_t count = frames - at < PIECE ? frames - at : PIECE;
        for (uint32_t n = 0; n < count; n++) {
            both[2 * n] = left[at + n];
            both[2 * n + 1] = right[at + n];
        }
        echocancel_process(plugin->canceller, mic[0] + at, both, 2, out[0] + at, count);
    }
    for (uint32_t channel = 1; channel < plugin->outputs; channel++)
        memcpy(out[channel], out[0], frames * sizeof **out);
    if (plugin->report) update_report(plugin, mic[0], frames);
    return 0;
}

static int get_interface(struct spa_handle *handle, const char *type, void **interface) {
    if (strcmp(type, SPA_AEC_INTERFACE) != 0) return -ENOENT;
    *interface = &((struct plugin *)handle)->aec;
    return 0;
}

static int clear(struct spa_handle *handle) {
    struct plugin *plugin = (struct plugin *)handle;
    echocancel_destroy(plugin->canceller);
    if (plugin->report) munmap(plugin->report, sizeof *plugin->report);
    if (plugin->lock >= 0) {
        close(plugin->lock);
        /* The module unloads when the server goes, but its process would stay, doing nothing.
         * Once that has ended, systemd starts it anew. */
        kill(getpid(), SIGTERM);
    }
    return 0;
}

static size_t get_size(const struct spa_factory *factory, const struct spa_dict *parameters) {
    return sizeof(struct plugin);
}

static int make(const struct spa_factory *factory, struct spa_handle *handle,
                const struct spa_dict *info, const void *support, uint32_t support_count) {
    static const struct spa_aec_methods methods = {3, .init = init, .run = run, .init2 = init2};
    struct plugin *plugin = (struct plugin *)handle;
    /* With no `latency`, the module takes the graph's quantum as its block, whatever that is. */
    *plugin = (struct plugin){
        .handle = {.get_interface = get_interface, .clear = clear},
        .aec = {SPA_AEC_INTERFACE, 1, &methods, plugin, .name = "echocancel"},
        .lock = -1,
    };
    return 0;
}

static int next_interface(const struct spa_factory *factory, const struct spa_interface_info **info,
                          uint32_t *index) {
    static const struct spa_interface_info only = {SPA_AEC_INTERFACE};
    if ((*index)++ > 0) return 0;
    *info = &only;
    return 1;
}

__attribute__((visibility("default"))) int spa_handle_factory_enum(
    const struct spa_factory **factory, uint32_t *index) {
    static const struct spa_factory only = {1, SPA_AEC_FACTORY, NULL, get_size, make, next_interface};
    if ((*index)++ > 0) return 0;
    *factory = &only;
    return 1;
}
