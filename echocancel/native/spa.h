/* The little of PipeWire's plugin ABI that the plugin needs, so that it builds with no headers of
 * PipeWire's. That ABI only grows at the end of each structure, and carries its own versions. */
#ifndef ECHOCANCEL_SPA_H
#define ECHOCANCEL_SPA_H

#include <stddef.h>
#include <stdint.h>

#define SPA_AEC_FACTORY "audio.aec"
#define SPA_AEC_INTERFACE "Spa:Pointer:Interface:Audio:AEC"
#define SPA_CHANNEL_MONO 2

struct spa_dict {
    uint32_t flags, count;
    const struct {
        const char *key, *value;
    } *items;
};

struct spa_audio_info {
    uint32_t format, flags, rate, channels;
    uint32_t position[1]; /* It goes on, with one for each channel. */
};

struct spa_handle {
    uint32_t version;
    int (*get_interface)(struct spa_handle *, const char *type, void **interface);
    int (*clear)(struct spa_handle *);
};

struct spa_interface_info {
    const char *type;
};

struct spa_factory {
    uint32_t version;
    const char *name;
    const struct spa_dict *info;
    size_t (*get_size)(const struct spa_factory *, const struct spa_dict *);
    int (*init)(const struct spa_factory *, struct spa_handle *, const struct spa_dict *,
                const void *support, uint32_t support_count);
    int (*next_interface)(const struct spa_factory *, const struct spa_interface_info **,
                          uint32_t *index);
};

struct spa_aec_methods {
    uint32_t version;
    void *add_listener;
    int (*init)(void *, const struct spa_dict *, const struct spa_audio_info *);
    int (*run)(void *, const float *mic[], const float *played[], float *out[], uint32_t frames);
    void *set_props, *activate, *deactivate, *enum_props, *get_params, *set_params;
    /* This is the order in which the module passes them. Its header names them in another. */
    int (*init2)(void *, const struct spa_dict *, struct spa_audio_info *mic,
                 struct spa_audio_info *out, struct spa_audio_info *played);
};

struct spa_aec {
    const char *type;
    uint32_t version;
    const struct spa_aec_methods *methods;
    void *object;
    const char *name;
    const struct spa_dict *info;
    const char *latency;
};

#endif
