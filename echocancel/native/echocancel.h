/* echocancel: takes what a loudspeaker plays out of what a microphone hears.
 *
 * An `echocancel` takes a microphone and a reference that come in step, and an `echocancel_pair`
 * takes them from two callbacks. Each serves one microphone channel. One thread at a time may call
 * an `echocancel`, and different ones may run on different threads. MIT licence.
 */
#ifndef ECHOCANCEL_H
#define ECHOCANCEL_H

#include <stddef.h>
#include <stdint.h>

#ifndef ECHOCANCEL_API
#define ECHOCANCEL_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef struct echocancel echocancel;

/* Flags for echocancel_create, to be joined with |. */
#define ECHOCANCEL_LINEAR 1u      /* Only filter, and suppress nothing: for speech recognisers. */
#define ECHOCANCEL_DENOISE 2u     /* Also remove the room's noise. Not in linear mode. */
#define ECHOCANCEL_LOW_LATENCY 4u /* Lag by 10 ms instead of 20, for a little less quality. */

/* What a function that returns size_t gives for a null pointer or a wrong channel count. */
#define ECHOCANCEL_ERROR ((size_t)-1)

/* Later versions only add fields at the end. Every field is a double; 1 and 0 are yes and no. */
typedef struct echocancel_stats {
    double erle_db;                     /* The echo removed, lately, where the far end was alone. */
    double delay_ms;                    /* Of the echo. It is -1 while none is detected. */
    double drift_ppm;                   /* How fast that delay grows, as the two clocks differ. */
    double echo_detected;               /* Whether the microphone hears the reference at all. */
    double near_active;                 /* Whether someone in the room is talking. */
    double near_probability;            /* The chance of that in the last 10 ms. */
    double reference_silent_seconds;    /* For how long the reference has been silent. */
    double reference_unmatched_seconds; /* How much has played since its echo was last heard. */
    double restarts;                    /* How often a damaged state made it start afresh. */
} echocancel_stats;

/* The rates are 8000, 16000, 24000, 32000, 44100 and 48000. Returns NULL if it cannot. */
ECHOCANCEL_API echocancel *echocancel_create(uint32_t samplerate, uint32_t flags);

/* Why echocancel_create refuses these arguments, as a sentence that must not be freed. It is NULL
 * if they are fine, and then only a lack of memory makes echocancel_create fail. */
ECHOCANCEL_API const char *echocancel_refusal(uint32_t samplerate, uint32_t flags);

/* Cleans any number of frames. It takes no lock, and allocates nothing.
 *
 * Full scale is 1.0. `reference` holds what was sent to the loudspeaker over the same time: one
 * channel, or two interleaved. Its echo may come up to a second later, but never sooner. `out` may
 * be `mic`. Returns how many samples were taken as silence for being NaN or beyond +-64, which is
 * normally 0. Returns ECHOCANCEL_ERROR, and writes nothing, if an argument is wrong. */
ECHOCANCEL_API size_t echocancel_process(echocancel *canceller, const float *mic,
                                         const float *reference, uint32_t reference_channels,
                                         float *out, size_t frames);

/* The same for 16-bit samples. */
ECHOCANCEL_API size_t echocancel_process_int16(echocancel *canceller, const int16_t *mic,
                                               const int16_t *reference,
                                               uint32_t reference_channels, int16_t *out,
                                               size_t frames);

/* Forgets everything, the echo path too. It allocates nothing. */
ECHOCANCEL_API void echocancel_reset(echocancel *canceller);

/* The frames by which `out` lags `mic`, or ECHOCANCEL_ERROR. */
ECHOCANCEL_API size_t echocancel_latency(const echocancel *canceller);

/* Pass sizeof *stats as `size`. Returns the bytes that were filled in, or ECHOCANCEL_ERROR. Fields
 * that this version of the library does not know are set to 0. */
ECHOCANCEL_API size_t echocancel_get_stats(const echocancel *canceller, echocancel_stats *stats,
                                           size_t size);

/* Of the library, such as "1.2.3". */
ECHOCANCEL_API const char *echocancel_version(void);

/* NULL is allowed. */
ECHOCANCEL_API void echocancel_destroy(echocancel *canceller);

/* A pair has two sides, and one thread at a time may call each. The reference's side is
 * push_reference, interrupt and queued_seconds. The microphone's is process_mic and get_stats.
 * None of these takes a lock, waits for the other side or allocates. */
typedef struct echocancel_pair echocancel_pair;

/* It starts as echocancel_stats does. Later versions only add fields at the end. */
typedef struct echocancel_pair_stats {
    double erle_db;
    double delay_ms;
    double drift_ppm;
    double echo_detected;
    double near_active;
    double near_probability;
    double reference_silent_seconds;
    double reference_unmatched_seconds;
    double restarts;
    /* These are 0 while all is well. Tell the user if one is not: echo is staying in. */
    double reference_late_ms;    /* How long after its own echo the reference has lately come. */
    double advised_holdback_ms;  /* A hold-back that makes up for that, as far as one can. */
    double reference_mismatched; /* The mic is loud while it plays, and has no echo of it. */
    double dropped_frames;       /* Of the reference, at the mic's rate, lost to a full queue. */
} echocancel_pair_stats;

/* `samplerate` is the microphone's. It and `flags` are as for echocancel_create. `holdback_ms`, up
 * to 1000, delays the microphone, for a reference that can come after its own echo. Give 0 if you
 * push what you are about to play, and about 300 for a recording of the system's sound. */
ECHOCANCEL_API echocancel_pair *echocancel_pair_create(uint32_t samplerate, uint32_t flags,
                                                       uint32_t holdback_ms);

/* As echocancel_refusal. */
ECHOCANCEL_API const char *echocancel_pair_refusal(uint32_t samplerate, uint32_t flags,
                                                   uint32_t holdback_ms);

/* Queues what the loudspeaker plays next, up to five minutes ahead. In a pause, push silence or
 * nothing. The rate may be any from 8000 to 192000, and may change. Channels are interleaved, and
 * more than two, up to 64, are mixed.
 *
 * Returns how much was lost, which is normally 0: the frames for which the queue had no room, plus
 * the samples that were NaN or beyond +-64. Returns ECHOCANCEL_ERROR if an argument is wrong. */
ECHOCANCEL_API size_t echocancel_pair_push_reference(echocancel_pair *pair, const float *reference,
                                                     uint32_t channels, size_t frames,
                                                     uint32_t samplerate);

ECHOCANCEL_API size_t echocancel_pair_push_reference_int16(echocancel_pair *pair,
                                                           const int16_t *reference,
                                                           uint32_t channels, size_t frames,
                                                           uint32_t samplerate);

/* Drops the reference that has not been played. Returns the seconds of its utterance that have been
 * heard. An utterance starts after an interruption, or after half a second with nothing to play.
 * This function and the next return -1 for NULL. */
ECHOCANCEL_API double echocancel_pair_interrupt(echocancel_pair *pair);

/* How much of the reference has yet to come out of the loudspeaker. */
ECHOCANCEL_API double echocancel_pair_queued_seconds(const echocancel_pair *pair);

/* Cleans any number of frames, as they arrive. `out` may be `mic`. It returns what
 * echocancel_process does. At a recording's end, pass echocancel_pair_latency frames of zeros, to
 * get the last of the output. */
ECHOCANCEL_API size_t echocancel_pair_process_mic(echocancel_pair *pair, const float *mic,
                                                  float *out, size_t frames);

ECHOCANCEL_API size_t echocancel_pair_process_mic_int16(echocancel_pair *pair, const int16_t *mic,
                                                        int16_t *out, size_t frames);

/* As echocancel_get_stats. */
ECHOCANCEL_API size_t echocancel_pair_get_stats(const echocancel_pair *pair,
                                                echocancel_pair_stats *stats, size_t size);

/* The frames by which `out` lags `mic`, with the hold-back. Any thread may ask. */
ECHOCANCEL_API size_t echocancel_pair_latency(const echocancel_pair *pair);

/* Forgets everything, the echo path and the queue too. Neither side may be in a call. */
ECHOCANCEL_API void echocancel_pair_reset(echocancel_pair *pair);

/* NULL is allowed. Neither side may be in a call. */
ECHOCANCEL_API void echocancel_pair_destroy(echocancel_pair *pair);

#ifdef __cplusplus
}
#endif

#endif
