/* The little of libpipewire 0.3's ABI that the plugin needs, so that it builds with no headers of
 * PipeWire's. Each structure ends at the last field that we use, and the process that loads the
 * plugin brings the functions. */
#ifndef ECHOCANCEL_PIPEWIRE_ABI_H
#define ECHOCANCEL_PIPEWIRE_ABI_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define PW_ANY_ID UINT32_MAX
#define PW_CORE_ID 0
#define PW_REGISTRY_VERSION 3
#define PW_LINK_TYPE "PipeWire:Interface:Link"
enum { PW_INPUT, PW_OUTPUT };
enum { PW_AUTOCONNECT = 1, PW_MAP_BUFFERS = 4, PW_RT_PROCESS = 16 };
enum { PW_STREAM_ERROR = -1, PW_STREAM_UNCONNECTED = 0 };

struct pw_stream;
struct pw_properties;

struct spa_dict {
    uint32_t flags, count;
    const struct {
        const char *key, *value;
    } *items;
};

struct spa_hook {
    void *owned_by_pipewire[6];
};

/* A core and a registry each start with this. */
struct spa_interface {
    const char *type;
    uint32_t version;
    const void *methods;
    void *object;
};

struct pw_methods {
    uint32_t version;
    int (*add_listener)(void *object, struct spa_hook *, const void *events, void *data);
    void *hello, *sync, *pong, *error; /* Only a core has these, and the next. */
    struct spa_interface *(*get_registry)(void *object, uint32_t version, size_t user_size);
};

struct pw_loop {
    void *system, *loop, *control;
    struct spa_interface *utilities;
};

struct spa_loop_utilities {
    uint32_t version;
    void *add_io, *update_io, *add_idle, *enable_idle, *add_event, *signal_event;
    void *(*add_timer)(void *object, void (*expired)(void *data, uint64_t times), void *data);
    int (*update_timer)(void *object, void *timer, struct timespec *wait, struct timespec *interval,
                        bool absolute);
};

struct pw_core_events {
    uint32_t version;
    void *info, *done, *ping;
    void (*error)(void *data, uint32_t id, int sequence, int result, const char *message);
    void *remove_id, *bound_id, *add_mem, *remove_mem;
};

struct pw_registry_events {
    uint32_t version;
    void (*added)(void *data, uint32_t id, uint32_t permissions, const char *type,
                  uint32_t version, const struct spa_dict *properties);
    void (*removed)(void *data, uint32_t id);
};

struct pw_stream_events {
    uint32_t version;
    void *destroy;
    void (*state_changed)(void *data, int before, int state, const char *error);
    void *control_info, *io_changed, *param_changed, *add_buffer, *remove_buffer;
    void (*process)(void *data);
    void *drained;
};

struct spa_data {
    uint32_t type, flags;
    int64_t file;
    uint32_t map_offset, capacity;
    unsigned char *bytes;
    struct {
        uint32_t offset, size;
        int32_t stride;
    } *chunk;
};

struct pw_buffer {
    struct {
        uint32_t meta_count, data_count;
        void *metas;
        struct spa_data *data;
    } *buffer;
};

struct pw_time {
    int64_t now; /* The start of the graph's cycle. */
    uint64_t rate, ticks, delay, queued, buffered;
    uint32_t queued_buffers, free_buffers;
};

/* A parameter is a "POD": an object whose properties each have a key, a type and a value. */
enum { SPA_ID = 3, SPA_INT = 4, SPA_ARRAY = 13, SPA_OBJECT = 15 };
enum { SPA_FORMAT_OBJECT = 0x40003, SPA_OFFERED_FORMAT = 3 };
enum { SPA_BUFFERS_OBJECT = 0x40004, SPA_WANTED_BUFFERS = 5, SPA_BUFFER_COUNT = 1 };
enum { SPA_MEDIA_TYPE = 1, SPA_MEDIA_SUBTYPE = 2 };
enum { SPA_SAMPLE_TYPE = 0x10001, SPA_RATE = 0x10003, SPA_CHANNELS, SPA_POSITIONS };
enum { SPA_AUDIO = 1, SPA_RAW = 1, SPA_FLOAT32 = 0x11b, SPA_MONO = 2, SPA_LEFT, SPA_RIGHT };

struct spa_property {
    uint32_t key, flags, size, type, value, padding;
};

struct spa_format {
    uint32_t size, type, object_type, id;
    struct spa_property properties[5];
    struct {
        uint32_t key, flags, size, type, element_size, element_type, elements[2];
    } positions;
};

struct spa_buffers {
    uint32_t size, type, object_type, id;
    struct spa_property count;
};

void *pw_impl_module_get_context(void *module);
struct pw_loop *pw_context_get_main_loop(void *context);
struct spa_interface *pw_context_connect(void *context, struct pw_properties *, size_t user_size);
struct pw_properties *pw_properties_new_string(const char *json);
const char *pw_properties_get(const struct pw_properties *, const char *key);
struct pw_stream *pw_stream_new(struct spa_interface *core, const char *name, struct pw_properties *);
void pw_stream_add_listener(struct pw_stream *, struct spa_hook *, const struct pw_stream_events *,
                            void *data);
int pw_stream_connect(struct pw_stream *, int direction, uint32_t target, int flags,
                      const void **parameters, uint32_t parameter_count);
void pw_stream_destroy(struct pw_stream *);
int pw_stream_flush(struct pw_stream *, bool drain);
uint32_t pw_stream_get_node_id(struct pw_stream *);
int pw_stream_get_time_n(struct pw_stream *, struct pw_time *, size_t size);
struct pw_buffer *pw_stream_dequeue_buffer(struct pw_stream *);
int pw_stream_queue_buffer(struct pw_stream *, struct pw_buffer *);

#endif
