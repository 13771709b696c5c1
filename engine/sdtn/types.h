/* These are the types and constants of the engine's two C interfaces. Include one of those, and not this file:
 * <sdtn/network.h> for a program without Python, or <sdtn/sdtn.h> for a Python extension module.
 */
#ifndef SDTN_TYPES_H
#define SDTN_TYPES_H

#include <stddef.h>
#include <stdint.h>

#define SDTN_HORIZON ((sdtn_time)1 << 60)
#define SDTN_NO_LIMIT INT64_MAX /* As the argument `below`, this accepts any answer. */
#define SDTN_TIME_ZERO (-1) /* This stands for time zero in place of a penalty's point. */
#define SDTN_NO_LENGTH (-1) /* This is the length of a curve whose values are delays, not speeds. */

enum {
    SDTN_FEASIBLE = 1,
    SDTN_INFEASIBLE = 0,
    SDTN_OK = 0,
    SDTN_NO_MEMORY = -1,
    SDTN_UNKNOWN_POINT = -2,
    SDTN_UNKNOWN_HANDLE = -3,
    SDTN_OUT_OF_RANGE = -4, /* A number is out of range, such as a time beyond SDTN_HORIZON. */
    SDTN_REVERSED = -5,     /* An interval is reversed, or a curve's times or arrivals are out of order. */
    SDTN_NOT_PUSHED = -6,   /* A rollback or a commit found no open frame. */
    SDTN_INTERRUPTED = -7,  /* A signal or a time limit stopped the call. */
    SDTN_TOO_LARGE = -8,    /* An exact cost needs too much branching, or a critical path is too long to list. */
    SDTN_OVERFLOW = -9,     /* The sum of the rates is too large, or a cost needs more than 64 bits. */
    SDTN_INEXACT = -10,     /* An exact cost was asked of a network with curves. */
    SDTN_FILE_ERROR = -11,  /* A trace could not be written. errno says why. */
    SDTN_NOT_RECORDABLE = -12 /* A trace can't begin inside a frame, or during another. */
};

typedef struct sdtn_net sdtn_net;
typedef int64_t sdtn_time;   /* A time is a number of ticks, from -SDTN_HORIZON to SDTN_HORIZON. */
typedef int32_t sdtn_index;  /* An index identifies a point. */
typedef int64_t sdtn_handle; /* A handle identifies a constraint or a penalty. */
typedef ptrdiff_t sdtn_size; /* A size counts the items of an array. It is the same as Python's Py_ssize_t. */
typedef struct { sdtn_time low, high; } sdtn_interval; /* An interval includes both of its ends. */
typedef struct { sdtn_index a, b; sdtn_time w; } sdtn_difference; /* This is the constraint t[a] - t[b] <= w. */
/* A penalty costs `rate` for each tick by which t[a] - t[b] exceeds w.
 * It and a conflict are written with `struct`, since network.h has functions of the same names. */
struct sdtn_penalty { sdtn_index a, b; sdtn_time w; int64_t rate; };
/* A curve is a delay that depends on the time of leaving. Its two arrays belong to the caller. */
typedef struct {
    const sdtn_time *times;  /* The times must rise. */
    const int64_t *values;   /* Each is the delay for leaving at its time, or with a length, the speed from then on. */
    sdtn_size count;        /* Both arrays have this many items. With 0, the delay is just before + after. */
    int64_t length;          /* This is the length to drive at the speeds, or SDTN_NO_LENGTH. */
    sdtn_time before, after; /* These are fixed delays ahead of the curve and behind it. */
} sdtn_curve;
/* These are the edits of a probe: the constraints to add, and the handles of those to remove. */
typedef struct {
    const sdtn_difference *add;
    sdtn_size add_count;
    const sdtn_handle *remove;
    sdtn_size remove_count;
    const sdtn_curve *curves; /* This is NULL, or has a curve from a to b for each row of `add`, in place of its w. */
} sdtn_edits;
/* A move holds a point's earliest time without and with the edits of a probe. */
typedef struct { sdtn_index point; sdtn_time before, after; } sdtn_move;
typedef struct { int64_t solves, probes, scans, jumps, resets; } sdtn_counters; /* See sdtn.Stats. */
/* A conflict holds constraints and points that cannot hold together. */
struct sdtn_conflict {
    sdtn_handle *constraints;
    sdtn_size constraint_count;
    sdtn_index *points;
    sdtn_size point_count;
};

#endif
