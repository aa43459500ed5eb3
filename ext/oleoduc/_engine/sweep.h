/* The sweep over a pipe's plain nodes, built once for each instruction set and chosen at run time.
 *
 * A pipe carries two waves, whose sum is the piezometric pressure and whose difference is impedance x flow. At Courant
 * number 1 each moves one node a step, so the arrays slide and the values stay where they are in memory. Each reach's
 * friction is split between its two nodes. There, with d = forward - backward as they arrive,
 *
 *     d = B Q + F(Q)/2,    forward -= F(Q)/2,    backward += F(Q)/2,
 *
 * which is the trapezoidal rule, fully implicit. F/2 is a fixed function of d, tabulated as its share of d. That share
 * lies between 0 and 1, so friction can only take energy out, however coarse the grid or viscous the liquid.
 *
 * Where the impedance changes from reach to reach, as in a pipe tally, each node also reflects a share of what friction
 * leaves of d. The sweep then reads that share, and the factors on one friction law, from the arrays of a Mixture.
 *
 * A reach may also be several steps long. Its waves then wait in a delay line, untouched, so a front stays as sharp as
 * it was. The samples that pass a node between two such reaches do not depend on each other for as many steps as the
 * shorter one lasts, so that node is vectorised over time instead of along the pipe: see delay_lanes.h.
 */
#ifndef OLEODUC_SWEEP_H
#define OLEODUC_SWEEP_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define SPECIALISED __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define RARELY(condition) (condition)
#define SPECIALISED
#define PREFETCH(address)
#endif

/* Steps are taken in blocks of at most this many, so that a pipe's interior can run ahead within the cache. */
#define BLOCK 32
#define BINS 42
#define SHEAR_TERMS 6
/* With free gas, a node counts as a cavity once it is this close to vapour pressure, in Pa. */
#define NEAR_VAPOUR 1000.0
/* An extreme is kept this much further out, in Pa, so that rounding errors set no new one and keep a plateau's time. */
#define HEADROOM 0.01

/* An even function as cubics in |x|: one below `first`, then two an octave. Positive doubles are ordered as their bits
 * are, so the bin is a subtraction and a shift away, with no logarithm. */
typedef struct {
    double first;
    double cubic[BINS][4];
} Law;

/* The friction of one kind of reach, one step long. The order is that of LAWS in transient/segments.py. */
typedef struct {
    Law share;            /* F/2 over d, against d; it includes instant_shear */
    Law resistance;       /* F over Q, against Q */
    double instant_shear; /* the part of unsteady friction that follows this step's change of flow */
    double shear_gain[SHEAR_TERMS];
    double shear_decay[SHEAR_TERMS];
} Laws;

/* One reach, or a run of identical ones. The order is that of SEGMENT in transient/segments.py. */
typedef struct {
    const Laws *laws;
    double share_factor, resistance_factor, shear_factor; /* on its laws. A delay line has no use for the share. */
    double impedance;
    double resistance;       /* at the pipe's reference flow */
    double volume, crossing; /* of a reach; the second is the time that a wave takes */
} Segment;

/* By position, for a run of unlike reaches that borrow one segment's law. The order is that of transient/mixture.py. */
typedef struct {
    const double *reflection;     /* the impedance after the node less that before, over their sum */
    const double *lean;           /* as in a Joint */
    const double *scale, *factor; /* on the law's argument, and on its value */
    const double *tilt;           /* the pressure less the departing waves' sum, over their difference */
} Mixture;

/* A node between two delay lines, or two unlike reaches. */
typedef struct {
    double cubic[4];               /* the share of d that friction leaves, in the bin that it was last in */
    double edge_sum, edge_product; /* of that bin's edges */
    double before;                 /* the impedance before it, over the mean of the two */
    double lean;                   /* the share of its friction that lies after it, less that before */
    double admittance_after;       /* over the impedance after it */
    double admittance;             /* over the mean of the two */
    const Law *law;
    double factor;    /* on the law: half the node's resistance, over the mean impedance */
    double reference, kept_at_reference; /* the d at which the cubic is exact, with either sign, and its value */
} Joint;

/* What such a node read in a run of steps. */
typedef struct {
    double pressure[1 + BLOCK]; /* the first place is for the step before */
    double high, low;
} Passage;

/* Sums over such a run, and the greatest change of pressure in one step. */
typedef struct {
    double pressure, difference, jump;
} Tally;

/* Extremes at the places between the two nodes of a delay line, each with the first step of the group that holds it. */
#define STEPS_IN_GROUP 8
typedef struct {
    double *high, *high_step, *low, *low_step;
} Interior;

/* A pipe's arrays at one step, by position. Positions are one step apart, and a node may stand at any. */
typedef struct {
    double *forward, *backward;
    /* While a node has a cavity, both of its extremes are infinite, which calls the sweep's attention. */
    double *high, *high_time;
    double *low, *low_time;
    const double *vapour_limit;    /* where the liquid boils */
    double *cavity;         /* its volume */
    double gas;             /* partial pressure x volume of the free gas, per volume of pipe; 0 for none */
    double time, time_step;
    double stride;          /* of the run's first step, in this one */
    unsigned char *has_cell; /* see node.pxd */
    double *shear; /* NULL without unsteady friction; see shear_at */
} Nodes;

/* What unsteady friction keeps for a node, after the terms of its convolution: the part of the next step's loss that
 * the past has fixed, its flow, and during a step the difference of the waves that arrived. */
enum { LOSS = SHEAR_TERMS, LAST_FLOW, ARRIVED, SHEAR_ROWS };

/* The rows of eight nodes lie together, so that a step reads one stream of memory. */
static inline double *shear_at(const Nodes *nodes, ptrdiff_t i, int row) {
    return nodes->shear + (i & ~(ptrdiff_t)7) * SHEAR_ROWS + 8 * row + (i & 7);
}

static inline int64_t bits_of(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline int law_bin(const Law *law, double size) {
    const int64_t above = bits_of(size) - bits_of(law->first), bin = above < 0 ? 0 : 1 + (above >> 51);
    return bin < BINS ? (int)bin : BINS - 1;
}

/* For bins from 1. */
static inline double bin_start(const Law *law, int bin) {
    const int64_t bits = bits_of(law->first) + (bin - 1) * ((int64_t)1 << 51);
    double start;
    memcpy(&start, &bits, sizeof start);
    return start;
}

#define CUBIC(c0, c1, c2, c3, x) ((c0) + (x) * ((c1) + (x) * ((c2) + (x) * (c3))))

static inline double law_at(const Law *law, double x) {
    const double size = fabs(x), *c = law->cubic[law_bin(law, size)];
    return CUBIC(c[0], c[1], c[2], c[3], size);
}

static inline double resistance_at(const Segment *segment, double flow) {
    return segment->resistance_factor * law_at(&segment->laws->resistance, flow);
}

static inline double instant_shear(const Segment *segment) {
    return segment->shear_factor * segment->laws->instant_shear;
}

/* With x the flow that no friction would give and r half the resistance over the impedance, the flow q solves
 * q (1 + r(q)) = x. Two steps of Newton's method from x find it to the fifth power of r, and keep it between 0 and x.
 * That needs no table but the resistance, so every reach may have its own length and wall. */
static inline double kept_share(const Joint *joint, double d) {
    const double x = fabs(d) * joint->admittance;
    double kept = 1;
    for (int iteration = 0; iteration < 2; iteration++) {
        const double q = kept * x, *c = joint->law->cubic[law_bin(joint->law, q)];
        const double excess = kept * (1 + joint->factor * CUBIC(c[0], c[1], c[2], c[3], q)) - 1;
        kept -= excess / (1 + joint->factor * CUBIC(c[0], 2 * c[1], 3 * c[2], 4 * c[3], q));
    }
    return kept;
}

/* Fit its cubic to the bin of `d`, by divided differences. Flow varies slowly, so the fit serves many samples. */
static inline void hold_joint(Joint *joint, double d) {
    const Law *law = joint->law;
    const int bin = law_bin(law, fabs(d) * joint->admittance);
    const double per_flow = (d < 0 ? -1 : 1) / joint->admittance;
    const double from = bin ? bin_start(law, bin) : -1e-9 * law->first, to = bin_start(law, bin + 1);
    double at[4], *c = joint->cubic;
    for (int i = 0; i < 4; i++) {
        at[i] = (from + (to - from) * i / 3) * per_flow, c[i] = kept_share(joint, at[i]);
    }
    for (int order = 1; order < 4; order++) {
        const double per_gap = 1 / (at[order] - at[0]);
        for (int i = 3; i >= order; i--) c[i] = (c[i] - c[i - 1]) * per_gap;
    }
    for (int order = 2; order >= 0; order--) {
        for (int i = order; i < 3; i++) c[i] -= at[order] * c[i + 1];
    }
    joint->edge_sum = at[0] + at[3], joint->edge_product = at[0] * at[3];
    const double reference = copysign(joint->reference, per_flow);
    if (law_bin(law, joint->reference * joint->admittance) == bin)
        c[0] += joint->kept_at_reference - CUBIC(c[0], c[1], c[2], c[3], reference);
}

typedef struct {
    /* Advance nodes from `i` up to `end`. Returns `end`, or the first node that needs a cavity, left untouched. The
     * mixture is NULL if all their reaches are the segment's. */
    ptrdiff_t (*sweep)(const Segment *, const Mixture *, const Nodes *, ptrdiff_t i, ptrdiff_t end);
    /* Around the sweep: take out the unsteady loss that the past has fixed, then update it from the new flow. */
    void (*before_shear)(const Nodes *, ptrdiff_t i, ptrdiff_t end);
    void (*after_shear)(const Segment *left, const Segment *right, const Nodes *, ptrdiff_t i, ptrdiff_t end);
    /* Pass `count` samples of each wave through a node, as if it could not boil. */
    void (*pass_node)(Joint *, const double *forward, const double *backward, double *onward, double *back,
                      ptrdiff_t count, Passage *);
    /* Add a passage to a tally. The pressure of the step before comes before the first. */
    void (*tally)(const double *pressure, const double *sent, const double *met, ptrdiff_t count, Tally *);
    /* How far a wave goes above and below the line from its first sample that has this slope. */
    void (*bend)(const double *wave, ptrdiff_t count, double slope, double *above, double *below);
    /* Every meeting of two waves inside a delay line of `steps`, over `count` steps. `reversed` is the forward wave,
     * last sample first. `share` is half the reach's friction, over d. */
    void (*meet)(const double *reversed, const double *backward, ptrdiff_t steps, ptrdiff_t count, double share,
                 const Interior *);
} Kernel;

/* Arrays that `meet` reads or writes have room for this many more. */
#define WIDEST 8

#define NAMED(name) name##_plain
#define WIDTH 1
#define TARGET
#include "sweep_lanes.h"

#if defined(__GNUC__)
#define NAMED(name) name##_baseline
#define WIDTH 2
#define TARGET
#if defined(__x86_64__)
#include <immintrin.h>
#define SIGNS(x) _mm_movemask_pd((__m128d)(x))
#define INTRINSIC(name) _mm_##name##_pd
#else
#define SIGNS(x) ((((Mask)(x))[0] < 0) | (((Mask)(x))[1] < 0) << 1)
#endif
#include "sweep_lanes.h"
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#define NAMED(name) name##_avx2
#define WIDTH 4
#define TARGET __attribute__((target("avx2,fma")))
#define SIGNS(x) _mm256_movemask_pd((__m256d)(x))
#define INTRINSIC(name) _mm256_##name##_pd
#include "sweep_lanes.h"

#define NAMED(name) name##_avx512
#define WIDTH 8
#define TARGET __attribute__((target("avx512f,fma")))
#define SIGNS(x) _mm512_cmplt_epi64_mask((__m512i)(x), _mm512_setzero_si512())
#define INTRINSIC(name) _mm512_##name##_pd
#include "sweep_lanes.h"
#endif

/* The kernel for an instruction set, or NULL if this build or this processor lacks it. */
static inline const Kernel *find_kernel(const char *name) {
    if (!strcmp(name, "plain")) return &kernel_plain;
#if defined(__GNUC__)
    if (!strcmp(name, "baseline")) return &kernel_baseline;
#if defined(__x86_64__)
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &kernel_avx2;
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f")) return &kernel_avx512;
#endif
#endif
    return NULL;
}

#endif
