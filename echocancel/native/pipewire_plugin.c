/* A microphone inside PipeWire's graph. `echocancel service install` runs this module in a PipeWire
 * process of its own, with the arguments that live/service/plugin.py writes.
 *
 * It has three streams in one group, so that they share a clock: the real microphone, the default
 * output's sound, and our source. The session manager links them. PipeWire's own echo module is not
 * used, since it keeps the microphone open whenever anything plays, and cannot follow a new quantum.
 */
#define _DEFAULT_SOURCE
#include "echocancel.h"
#include "pipewire_abi.h"
#include "pipewire_status.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RATE 48000
#define CAPACITY 16384 /* Frames. It is twice PipeWire's longest quantum. */
#define SLACK 32       /* Two resamplers may differ by a few frames, which then wait a cycle. */
#define MOST_QUEUED 2  /* More buffers than this at our source would only be delay. */
#define MOST_LINKS 256

/* The frames that have come, and wait for those of the other input. For the real-time thread. */
struct input {
    struct pw_stream *stream;
    uint32_t channels, frames;
    int64_t cycle; /* The one in which the last of them came. */
    float samples[2 * CAPACITY];
};

/* There is one in a process, which ends with it. */
static struct {
    echocancel *canceller;
    struct report *report;
    struct input mic, reference;
    struct pw_stream *source;
    uint32_t links[MOST_LINKS], link_count; /* From our source to its listeners. */
    struct spa_hook hooks[5];
} plugin;

static struct pw_time time_of(struct pw_stream *stream) {
    struct pw_time time = {0};
    pw_stream_get_time_n(stream, &time, sizeof time);
    return time;
}

static void drop(struct input *input, uint32_t frames) {
    input->frames -= frames;
    memmove(input->samples, input->samples + frames * input->channels,
            input->frames * input->channels * sizeof(float));
}

static void send(const float *samples, uint32_t frames) {
    struct pw_buffer *buffer = NULL;
    if (time_of(plugin.source).queued_buffers < MOST_QUEUED)
        buffer = pw_stream_dequeue_buffer(plugin.source);
    uint32_t sent = 0;
    if (buffer) {
        struct spa_data *data = buffer->buffer->data;
        sent = frames * sizeof(float) <= data->capacity ? frames : data->capacity / sizeof(float);
        memcpy(data->bytes, samples, sent * sizeof(float));
        data->chunk->offset = 0;
        data->chunk->size = sent * sizeof(float);
        data->chunk->stride = sizeof(float);
        pw_stream_queue_buffer(plugin.source, buffer);
    }
    plugin.report->dropped_frames += frames - sent;
}

/* So many frames of the mic. Silence stands in for any reference that is missing. */
static void clean(uint32_t frames) {
    struct input *mic = &plugin.mic, *reference = &plugin.reference;
    if (!frames) return;
    for (; reference->frames < frames; reference->frames++)
        reference->samples[2 * reference->frames] = reference->samples[2 * reference->frames + 1] = 0;
    plugin.report->zero_seconds += (double)frames / RATE;
    for (uint32_t n = 0; n < frames; n++)
        if (mic->samples[n] != 0) plugin.report->zero_seconds = 0;
    echocancel_process(plugin.canceller, mic->samples, reference->samples, 2, mic->samples, frames);
    echocancel_get_stats(plugin.canceller, &plugin.report->stats, sizeof plugin.report->stats);
    send(mic->samples, frames);
    drop(mic, frames);
    drop(reference, frames);
}

static void append(struct input *input, const struct spa_data *data) {
    size_t frame_size = input->channels * sizeof(float);
    uint32_t frames = data->chunk->size / frame_size;
    if (!data->bytes || data->chunk->offset + data->chunk->size > data->capacity) return;
    if (frames > CAPACITY - input->frames) frames = CAPACITY - input->frames;
    memcpy(input->samples + input->frames * input->channels, data->bytes + data->chunk->offset,
           frames * frame_size);
    input->frames += frames;
}

/* Only what came in one cycle belongs together. So a stall leaves no backlog, and no offset. */
static void on_audio(void *data) {
    struct input *input = data, *mic = &plugin.mic, *reference = &plugin.reference;
    int64_t cycle = time_of(input->stream).now;
    if (mic->cycle != cycle && reference->cycle != cycle) {
        if (mic->frames > SLACK) clean(mic->frames);
        if (reference->frames > SLACK) drop(reference, reference->frames);
    }
    input->cycle = cycle;
    for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(input->stream));) {
        append(input, buffer->buffer->data);
        pw_stream_queue_buffer(input->stream, buffer);
    }
    if (mic->cycle == reference->cycle)
        clean(mic->frames < reference->frames ? mic->frames : reference->frames);
}

/* An inactive stream lets its device rest, so the recording light goes out. */
static void set_listened_to(bool listened_to) {
    if (listened_to) pw_stream_flush(plugin.source, false); /* It may hold the last call's end. */
    pw_stream_set_active(plugin.reference.stream, listened_to);
    pw_stream_set_active(plugin.mic.stream, listened_to);
}

static void on_added(void *data, uint32_t id, uint32_t permissions, const char *type,
                     uint32_t version, const struct spa_dict *properties) {
    if (strcmp(type, PW_LINK_TYPE) != 0 || !properties || plugin.link_count == MOST_LINKS) return;
    for (uint32_t n = 0; n < properties->count; n++) {
        if (strcmp(properties->items[n].key, "link.output.node") != 0) continue;
        if (strtoul(properties->items[n].value, NULL, 10) != pw_stream_get_node_id(plugin.source))
            return;
        plugin.links[plugin.link_count++] = id;
        if (plugin.link_count == 1) set_listened_to(true);
    }
}

static void on_removed(void *data, uint32_t id) {
    for (uint32_t n = 0; n < plugin.link_count; n++) {
        if (plugin.links[n] != id) continue;
        plugin.links[n] = plugin.links[--plugin.link_count];
        if (plugin.link_count == 0) set_listened_to(false);
    }
}

/* systemd then starts the process anew. */
static void give_up(const char *reason) {
    fprintf(stderr, "echocancel: %s\n", reason);
    _exit(1);
}

static void on_core_error(void *data, uint32_t id, int sequence, int result, const char *message) {
    if (id == PW_CORE_ID && result == -EPIPE) give_up("The sound server has gone.");
}

static void on_state(void *data, int before, int state, const char *error) {
    if (state == PW_STREAM_UNCONNECTED) give_up("A device has gone. Check that it is plugged in.");
    if (state == PW_STREAM_ERROR) give_up(error ? error : "A stream has failed.");
}

static struct spa_format format_of(uint32_t channels) {
    return (struct spa_format){
        .size = sizeof(struct spa_format) - 2 * sizeof(uint32_t),
        .type = SPA_OBJECT,
        .object_type = SPA_FORMAT_OBJECT,
        .id = SPA_OFFERED_FORMAT,
        .properties = {{SPA_MEDIA_TYPE, 0, 4, SPA_ID, SPA_AUDIO, 0},
                       {SPA_MEDIA_SUBTYPE, 0, 4, SPA_ID, SPA_RAW, 0},
                       {SPA_SAMPLE_TYPE, 0, 4, SPA_ID, SPA_FLOAT32, 0},
                       {SPA_RATE, 0, 4, SPA_INT, RATE, 0},
                       {SPA_CHANNELS, 0, 4, SPA_INT, channels, 0}},
        .positions = {SPA_POSITIONS, 0, 8 + 4 * channels, SPA_ARRAY, 4, SPA_ID,
                      {channels == 1 ? SPA_MONO : SPA_LEFT, SPA_RIGHT}},
    };
}

/* From 0.3.83 on, a stream gets one buffer unless it asks for more. Our source's would then still
 * be in use in every second cycle. */
static const struct spa_buffers TWO_BUFFERS = {
    .size = sizeof(struct spa_buffers) - 2 * sizeof(uint32_t),
    .type = SPA_OBJECT,
    .object_type = SPA_BUFFERS_OBJECT,
    .id = SPA_WANTED_BUFFERS,
    .count = {SPA_BUFFER_COUNT, 0, 4, SPA_INT, 2, 0},
};

/* Our source, if `input` is NULL. */
static void connect_stream(struct pw_stream *stream, struct spa_hook *hook, struct input *input) {
    static const struct pw_stream_events recording = {.state_changed = on_state, .process = on_audio};
    static const struct pw_stream_events offering = {.state_changed = on_state};
    struct spa_format format = format_of(input ? input->channels : 1);
    const void *parameters[] = {&format, &TWO_BUFFERS};
    int flags = PW_MAP_BUFFERS | PW_RT_PROCESS | (input ? PW_AUTOCONNECT | PW_INACTIVE : 0);
    if (!stream) give_up("A stream cannot be made.");
    pw_stream_add_listener(stream, hook, input ? &recording : &offering, input);
    if (pw_stream_connect(stream, input ? PW_INPUT : PW_OUTPUT, PW_ANY_ID, flags, parameters, 2) < 0)
        give_up("A stream cannot be connected.");
}

static const char *argument(const struct pw_properties *arguments, const char *key) {
    const char *value = arguments ? pw_properties_get(arguments, key) : NULL;
    if (!value) give_up("An argument is missing. Run `echocancel service install` again.");
    return value;
}

static struct pw_stream *new_stream(struct spa_interface *core, const char *properties) {
    return pw_stream_new(core, "echocancel", pw_properties_new_string(properties));
}

static void listen_to_the_server(struct spa_interface *core) {
    static const struct pw_core_events core_events = {.error = on_core_error};
    static const struct pw_registry_events events = {.added = on_added, .removed = on_removed};
    const struct pw_methods *methods = core->methods;
    methods->add_listener(core->object, &plugin.hooks[0], &core_events, NULL);
    struct spa_interface *registry = methods->get_registry(core->object, PW_REGISTRY_VERSION, 0);
    if (!registry) give_up("The sound server does not list its objects.");
    methods = registry->methods;
    methods->add_listener(registry->object, &plugin.hooks[1], &events, NULL);
}

__attribute__((visibility("default"))) int pipewire__module_init(void *module, const char *text) {
    const struct pw_properties *arguments = text ? pw_properties_new_string(text) : NULL;
    uint32_t flags = (uint32_t)atoi(argument(arguments, "flags"));
    if (echocancel_refusal(RATE, flags)) give_up(echocancel_refusal(RATE, flags));
    if (!(plugin.canceller = echocancel_create(RATE, flags))) give_up("Out of memory.");
    mkdir(argument(arguments, "folder"), 0700);
    if (!take_lock(argument(arguments, "lock"))) give_up("A virtual microphone is running already.");
    if (!(plugin.report = map_report(argument(arguments, "report"))))
        give_up("The report cannot be written.");

    struct spa_interface *core = pw_context_connect(pw_impl_module_get_context(module), NULL, 0);
    if (!core) give_up("The sound server does not answer.");
    listen_to_the_server(core);
    plugin.mic.channels = 1;
    plugin.reference.channels = 2;
    plugin.mic.stream = new_stream(core, argument(arguments, "microphone"));
    plugin.reference.stream = new_stream(core, argument(arguments, "reference"));
    plugin.source = new_stream(core, argument(arguments, "source"));
    connect_stream(plugin.mic.stream, &plugin.hooks[2], &plugin.mic);
    connect_stream(plugin.reference.stream, &plugin.hooks[3], &plugin.reference);
    connect_stream(plugin.source, &plugin.hooks[4], NULL);
    return 0;
}
