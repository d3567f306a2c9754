/* echocancel: takes what a loudspeaker plays out of what a microphone hears.
 *
 * One canceller serves one microphone channel. One thread at a time may call it, and different
 * cancellers may run on different threads. MIT licence.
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

#ifdef __cplusplus
}
#endif

#endif
