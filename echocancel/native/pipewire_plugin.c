/* A microphone inside PipeWire's graph. `echocancel service install` runs this module in a PipeWire
 * process of its own, with the arguments that live/service/plugin.py writes.
 *
 * It has three streams in one group, so that they share a clock: the real microphone, the default
 * output's sound, and our source. The session manager links them. PipeWire's own echo module is not
 * used, since it keeps the microphone open whenever anything plays, and cannot follow a new quantum.
 *
 * The two recording streams exist only while an app listens to our source. Even an idle one would
 * light the desktop's sign for a microphone in use.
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
#define MOST_LINKS 256
#define RETRY_NS 500000000 /* A stream that has found no device tries again after this long. */
/* A listener and each recording may move our source to another device's clock. When those moves
 * came at once, PipeWire 0.3.65 stopped taking its buffers in one start of ten. So they are spaced. */
#define SETTLING_NS 80000000
#define LATELY_SECONDS 30  /* As in live/advisor.py. */
#define REST_SECONDS 3     /* After so much silence, the canceller takes what comes for a new call. */

/* A recording stream, and the frames that have come and wait for those of the other input. While
 * the stream exists, the frames belong to the real-time thread. */
struct input {
    const char *properties;
    struct pw_stream *stream; /* It is NULL while nobody listens. */
    struct spa_hook hook;
    bool failed;
    uint32_t channels, frames;
    int64_t cycle; /* The one in which the last of them came. */
    float samples[2 * CAPACITY];
};

/* There is one in a process, which ends with it. */
static struct {
    echocancel *canceller;
    struct report *report;
    struct input mic, reference;
    uint32_t last_block; /* The frames that the mic gave in its last cycle. */
    struct spa_interface *core, *loop;
    void *timer;
    struct pw_stream *source;
    bool source_failed;
    uint32_t links[MOST_LINKS], link_count; /* From our source to its listeners. */
    struct spa_hook hooks[3];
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

static void count_loss(double frames) {
    plugin.report->dropped_frames += frames;
    plugin.report->dropped_lately += frames / RATE;
}

/* Our source has two buffers, so no backlog can build up in it. */
static void send(const float *samples, uint32_t frames) {
    struct pw_buffer *buffer = pw_stream_dequeue_buffer(plugin.source);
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
    plugin.report->dropped_lately *= 1 - (double)frames / RATE / LATELY_SECONDS;
    count_loss(frames - sent);
}

/* Cleans the mic's oldest frames. Silence stands in for any reference that is missing. */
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

/* More time has passed since the mic's last cycle than its frames fill, if we have missed one. */
static void look_for_a_gap(int64_t nanoseconds, uint32_t block) {
    double longest = block > plugin.last_block ? block : plugin.last_block;
    double missing = (double)nanoseconds * RATE / 1e9 - longest;
    if (plugin.last_block && missing > longest / 2) count_loss(missing);
    plugin.last_block = block;
}

/* Only what came in one cycle belongs together. So a stall leaves no backlog, and no offset. */
static void on_audio(void *data) {
    struct input *input = data, *mic = &plugin.mic, *reference = &plugin.reference;
    int64_t cycle = time_of(input->stream).now;
    if (mic->cycle != cycle && reference->cycle != cycle) {
        if (mic->frames > SLACK) clean(mic->frames);
        if (reference->frames > SLACK) drop(reference, reference->frames);
    }
    uint32_t waiting = input->frames;
    for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(input->stream));) {
        append(input, buffer->buffer->data);
        pw_stream_queue_buffer(input->stream, buffer);
    }
    if (input == mic) look_for_a_gap(cycle - mic->cycle, mic->frames - waiting);
    input->cycle = cycle;
    if (mic->cycle == reference->cycle)
        clean(mic->frames < reference->frames ? mic->frames : reference->frames);
}

/* systemd then starts the process anew. */
static void give_up(const char *reason) {
    fprintf(stderr, "echocancel: %s\n", reason);
    _exit(1);
}

static void on_core_error(void *data, uint32_t id, int sequence, int result, const char *message) {
    if (id == PW_CORE_ID && result == -EPIPE) give_up("The sound server has gone.");
}

static void start_timer(long nanoseconds) {
    const struct spa_loop_utilities *utilities = plugin.loop->methods;
    struct timespec wait = {.tv_nsec = nanoseconds}, once = {0};
    utilities->update_timer(plugin.loop->object, plugin.timer, &wait, &once, false);
}

/* A stream fails when its device goes, and also when this process is told to stop. So nothing is
 * done until the timer has expired, which it never does in the second case. */
static void on_state(void *failed, int before, int state, const char *error) {
    if (state != PW_STREAM_ERROR && state != PW_STREAM_UNCONNECTED) return;
    *(bool *)failed = true;
    start_timer(RETRY_NS);
}

static void on_input_state(void *input, int before, int state, const char *error) {
    on_state(&((struct input *)input)->failed, before, state, error);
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

static struct pw_stream *new_stream(const char *properties) {
    struct pw_stream *stream =
        pw_stream_new(plugin.core, "echocancel", pw_properties_new_string(properties));
    if (!stream) give_up("A stream cannot be made.");
    return stream;
}

static void connect_stream(struct pw_stream *stream, int direction, uint32_t channels) {
    struct spa_format format = format_of(channels);
    const void *parameters[] = {&format, &TWO_BUFFERS};
    int flags = PW_MAP_BUFFERS | PW_RT_PROCESS | (direction == PW_INPUT ? PW_AUTOCONNECT : 0);
    if (pw_stream_connect(stream, direction, PW_ANY_ID, flags, parameters, 2) < 0)
        give_up("A stream cannot be connected.");
}

static void open_input(struct input *input) {
    static const struct pw_stream_events events = {.state_changed = on_input_state,
                                                   .process = on_audio};
    input->failed = false;
    input->stream = new_stream(input->properties);
    pw_stream_add_listener(input->stream, &input->hook, &events, input);
    connect_stream(input->stream, PW_INPUT, input->channels);
}

static void close_input(struct input *input) {
    if (input->stream) pw_stream_destroy(input->stream);
    input->stream = NULL;
}

/* The timer then opens the microphone. */
static void start_recording(void) {
    pw_stream_flush(plugin.source, false); /* It may hold the last call's end. */
    plugin.mic.frames = plugin.reference.frames = plugin.last_block = 0;
    plugin.report->dropped_lately = plugin.report->zero_seconds = 0;
    open_input(&plugin.reference);
    start_timer(SETTLING_NS);
}

/* The canceller counts time in samples, so it is given the silence that follows. */
static void stop_recording(void) {
    enum { BLOCK = RATE / 100 };
    float silence[BLOCK] = {0}, unheard[BLOCK];
    close_input(&plugin.mic);
    close_input(&plugin.reference);
    for (int frames = 0; frames < REST_SECONDS * RATE; frames += BLOCK)
        echocancel_process(plugin.canceller, silence, silence, 1, unheard, BLOCK);
    echocancel_get_stats(plugin.canceller, &plugin.report->stats, sizeof plugin.report->stats);
}

static void on_timer(void *data, uint64_t times) {
    if (plugin.source_failed) give_up("The sound server has removed our microphone.");
    if (plugin.link_count && !plugin.reference.stream)
        start_recording();
    else if (plugin.link_count && !plugin.mic.stream)
        open_input(&plugin.mic);
    struct input *inputs[] = {&plugin.reference, &plugin.mic};
    for (int n = 0; n < 2; n++) {
        if (!inputs[n]->stream || !inputs[n]->failed) continue;
        close_input(inputs[n]);
        open_input(inputs[n]);
    }
}

static void on_added(void *data, uint32_t id, uint32_t permissions, const char *type,
                     uint32_t version, const struct spa_dict *properties) {
    if (strcmp(type, PW_LINK_TYPE) != 0 || !properties || plugin.link_count == MOST_LINKS) return;
    for (uint32_t n = 0; n < properties->count; n++) {
        if (strcmp(properties->items[n].key, "link.output.node") != 0) continue;
        if (strtoul(properties->items[n].value, NULL, 10) != pw_stream_get_node_id(plugin.source))
            return;
        plugin.links[plugin.link_count++] = id;
        if (plugin.link_count == 1) start_timer(SETTLING_NS);
    }
}

static void on_removed(void *data, uint32_t id) {
    for (uint32_t n = 0; n < plugin.link_count; n++) {
        if (plugin.links[n] != id) continue;
        plugin.links[n] = plugin.links[--plugin.link_count];
        if (plugin.link_count == 0 && plugin.reference.stream) stop_recording();
    }
}

static const char *argument(const struct pw_properties *arguments, const char *key) {
    const char *value = arguments ? pw_properties_get(arguments, key) : NULL;
    if (!value) give_up("An argument is missing. Run `echocancel service install` again.");
    return value;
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

    void *context = pw_impl_module_get_context(module);
    plugin.loop = pw_context_get_main_loop(context)->utilities;
    const struct spa_loop_utilities *utilities = plugin.loop->methods;
    plugin.timer = utilities->add_timer(plugin.loop->object, on_timer, NULL);
    if (!plugin.timer) give_up("A timer cannot be made.");
    plugin.core = pw_context_connect(context, NULL, 0);
    if (!plugin.core) give_up("The sound server does not answer.");
    listen_to_the_server(plugin.core);

    static const struct pw_stream_events events = {.state_changed = on_state};
    plugin.mic.channels = 1;
    plugin.mic.properties = argument(arguments, "microphone");
    plugin.reference.channels = 2;
    plugin.reference.properties = argument(arguments, "reference");
    plugin.source = new_stream(argument(arguments, "source"));
    pw_stream_add_listener(plugin.source, &plugin.hooks[2], &events, &plugin.source_failed);
    connect_stream(plugin.source, PW_OUTPUT, 1);
    return 0;
}
