/* The kernel, written once over WIDTH lanes. sweep.h includes it with NAMED, WIDTH, TARGET and SIGNS defined;
 * SIGNS gathers each lane's sign bit into an integer, and INTRINSIC names the set's own functions where it has any.
 * Wider sets fuse multiplications with additions, so their results differ from the plain ones by rounding.
 */
#define Lanes NAMED(Lanes)
#define Mask NAMED(Mask)

#if WIDTH == 1
typedef double Lanes;
typedef int Mask;
#define SIGNS(mask) (mask)
#define BELOW(x, y) ((x) < (y))
#define LANE(x, lane) (x)
#define SELECT(mask, yes, no) ((mask) ? (yes) : (no))
#define SPLAT(x) (x)
#else
typedef double Lanes __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(8 * WIDTH)));
#define LANE(x, lane) (x)[lane]
/* In the sign bit alone. A subtraction leaves the multipliers free, which a comparison would queue for. */
#define BELOW(x, y) ((Mask)((x) - (y)))
#define SELECT(mask, yes, no) ((Lanes)(((mask) & (Mask)(yes)) | (~(mask) & (Mask)(no))))
#define SPLAT(x) ((x) - (Lanes){0})
#endif
#ifdef INTRINSIC
#define MAX(x, y) INTRINSIC(max)(x, y)
#define MIN(x, y) INTRINSIC(min)(x, y)
#else
#define MAX(x, y) SELECT((Mask)((x) > (y)), x, y)
#define MIN(x, y) SELECT((Mask)((x) < (y)), x, y)
#endif
#define AT(array) (*(Lanes *)((array) + i))
#define SHEAR(row) (*(Lanes *)shear_at(&n, i, row))
/* The arrays that do not slide are aligned, so the nodes before this one go singly. */
#define ALIGNED (i + (-i & (WIDTH - 1)) < end ? i + (-i & (WIDTH - 1)) : end)

/* Flow varies slowly along a pipe, so one bin of the friction law serves many nodes and stays in registers. It is held
 * with the flow's sign, as its cubic and a parabola that is positive within it. The first bin reaches a hair past zero,
 * so that rounding errors in a pipe at rest do not leave it. */
#define HOLD_BIN(difference, factor) \
    do { \
        const int bin = law_bin(law, fabs(difference)); \
        const double *c = law->cubic[bin], sign = (difference) < 0 ? -1 : 1; \
        const double from = bin ? bin_start(law, bin) : -1e-9 * law->first, to = bin_start(law, bin + 1); \
        edge_sum = SPLAT(sign * (from + to)), edge_product = SPLAT(from * to); \
        c0 = SPLAT(factor * c[0]), c1 = SPLAT(sign * factor * c[1]); \
        c2 = SPLAT(factor * c[2]), c3 = SPLAT(sign * factor * c[3]); \
    } while (0)

/* The waves that reach the nodes from i, and their friction. */
#define ARRIVE \
    Lanes forward = AT(n.forward), backward = AT(n.backward); \
    Lanes difference = forward - backward, scaled = difference; \
    if (mixed) scaled *= AT(m.scale); \
    Lanes share = CUBIC(c0, c1, c2, c3, scaled); \
    const Mask elsewhere = BELOW(scaled * (edge_sum - scaled), edge_product)
#define MEET \
    Lanes pressure = forward + backward; \
    if (mixed) { \
        share *= AT(m.factor); \
        const Lanes lost = share * difference, reflected = AT(m.reflection) * (difference - lost); \
        pressure += reflected + AT(m.lean) * lost, forward += reflected, backward += reflected; \
    }
#define LEAVE AT(n.forward) = forward - share * difference, AT(n.backward) = backward + share * difference, i += WIDTH
#define BOILS (BELOW(pressure - HEADROOM, AT(n.vapour_limit)) | BELOW(DBL_MAX, AT(n.low)))

/* Long runs of nodes do alike: they set no extreme, or all rise as the line packs, or all fall. One test serves. */
#define RUN_UNTIL(unlike, ...) \
    while (i + WIDTH <= end) { \
        ARRIVE; \
        MEET; \
        if (RARELY(SIGNS(elsewhere | (unlike)))) break; \
        __VA_ARGS__; \
        LEAVE; \
    }

static TARGET ptrdiff_t NAMED(sweep)(const Segment *, const Mixture *, const Nodes *, ptrdiff_t, ptrdiff_t);

static inline SPECIALISED TARGET ptrdiff_t NAMED(advance)(
    const Segment *segment, const Mixture *mixture, const Nodes *nodes, ptrdiff_t i, ptrdiff_t end, const int with_gas,
    const int mixed
) {
    const Nodes n = *nodes;
    const Mixture m = mixed ? *mixture : (Mixture){0};
    const Law *law = &segment->laws->share;
    const double factor = mixed ? 1 : segment->share_factor;
    const double storage = with_gas ? 2 * n.time_step / segment->impedance : 1, stiffness = 1 / storage;
    const double gas = 4 * n.gas * segment->volume * stiffness;
    const Lanes now = SPLAT(n.time);
    Lanes edge_sum, edge_product, c0, c1, c2, c3;
    if (WIDTH > 1 && i % WIDTH) {
        i = sweep_plain(segment, mixture, nodes, i, ALIGNED);
        if (i % WIDTH) return i;
    }
    if (i >= end) return i;
    HOLD_BIN((n.forward[i] - n.backward[i]) * (mixed ? m.scale[i] : 1), factor);

    while (i + WIDTH <= end) {
        ARRIVE;
        if (SIGNS(elsewhere)) {
            for (int lane = 0; lane < WIDTH; lane++) LANE(share, lane) = factor * law_at(law, LANE(scaled, lane));
            HOLD_BIN(LANE(scaled, WIDTH - 1), factor);
        }
        MEET;
        if (with_gas) {
            Lanes free = pressure - AT(n.vapour_limit) - AT(n.cavity) * stiffness, partial = free * free + gas;
            for (int lane = 0; lane < WIDTH; lane++) LANE(partial, lane) = sqrt(LANE(partial, lane));
            partial = 0.5 * (free + partial);
            if (SIGNS(BELOW(partial, NEAR_VAPOUR) | BELOW(DBL_MAX, AT(n.low)))) break;
            Lanes relief = pressure - AT(n.vapour_limit) - partial;
            AT(n.cavity) -= relief * storage;
            pressure -= relief, forward -= relief, backward -= relief;
        }
        const Mask lower = (Mask)(pressure < AT(n.low)), higher = (Mask)(pressure > AT(n.high));
        const int falling = SIGNS(lower), rising = SIGNS(higher);
        if (falling) { /* without which a node cannot be boiling */
            if (SIGNS(BOILS)) break;
            AT(n.low) = SELECT(lower, pressure - HEADROOM, AT(n.low));
            AT(n.low_time) = SELECT(lower, now, AT(n.low_time));
        }
        if (rising) {
            AT(n.high) = SELECT(higher, pressure + HEADROOM, AT(n.high));
            AT(n.high_time) = SELECT(higher, now, AT(n.high_time));
        }
        LEAVE;

        if (with_gas) continue;
        if (rising == (1 << WIDTH) - 1) {
            RUN_UNTIL(BELOW(pressure, AT(n.high)), AT(n.high) = pressure + HEADROOM, AT(n.high_time) = now)
        } else if (falling == (1 << WIDTH) - 1) {
            RUN_UNTIL(BELOW(AT(n.low), pressure) | BOILS, AT(n.low) = pressure - HEADROOM, AT(n.low_time) = now)
        } else {
            RUN_UNTIL(BELOW(AT(n.high), pressure) | BELOW(pressure, AT(n.low)), (void)0)
        }
    }
    return WIDTH > 1 && i < end ? sweep_plain(segment, mixture, nodes, i, end) : i;
}

static TARGET ptrdiff_t NAMED(sweep)(
    const Segment *segment, const Mixture *mixture, const Nodes *nodes, ptrdiff_t i, ptrdiff_t end
) {
    if (mixture) return NAMED(advance)(segment, mixture, nodes, i, end, 0, 1);
    if (nodes->gas > 0) return NAMED(advance)(segment, NULL, nodes, i, end, 1, 0);
    return NAMED(advance)(segment, NULL, nodes, i, end, 0, 0);
}

/* Each term of the convolution decays, and gains from the change of flow. The part of the loss that will depend on the
 * next step's flow is in the friction law. */
static inline TARGET void NAMED(remember)(
    const double *gain, const double *decay, const Nodes *nodes, ptrdiff_t i, Lanes flow, double instant,
    double factor
) {
    const Nodes n = *nodes;
    Lanes change = flow - SHEAR(LAST_FLOW), loss = SPLAT(0.0);
    for (int term = 0; term < SHEAR_TERMS; term++) {
        const Lanes kept = decay[term] * (SHEAR(term) + gain[term] * change);
        SHEAR(term) = kept;
        loss += kept;
    }
    SHEAR(LAST_FLOW) = flow, SHEAR(LOSS) = factor * loss - instant * flow;
}

static TARGET void NAMED(before_shear)(const Nodes *nodes, ptrdiff_t i, ptrdiff_t end) {
    const Nodes n = *nodes;
    if (WIDTH > 1 && i % WIDTH) before_shear_plain(nodes, i, ALIGNED), i = ALIGNED;
    for (; i + WIDTH <= end; i += WIDTH) {
        const Lanes loss = SHEAR(LOSS), forward = AT(n.forward) - 0.25 * loss, backward = AT(n.backward) + 0.25 * loss;
        AT(n.forward) = forward, AT(n.backward) = backward, SHEAR(ARRIVED) = forward - backward;
    }
    if (WIDTH > 1 && i < end) before_shear_plain(nodes, i, end);
}

static TARGET void NAMED(after_shear)(
    const Segment *left, const Segment *right, const Nodes *nodes, ptrdiff_t i, ptrdiff_t end
) {
    const Nodes n = *nodes;
    const double admittance = 1 / (left->impedance + right->impedance);
    const double instant = (instant_shear(left) + instant_shear(right)) / 2;
    const double factor = (left->shear_factor + right->shear_factor) / 2;
    /* Where two segments meet, the memory is that of the one with less shear, which then cannot outweigh the mean. */
    const Laws *laws = left->laws->instant_shear < right->laws->instant_shear ? left->laws : right->laws;
    double gain[SHEAR_TERMS], decay[SHEAR_TERMS]; /* copies, which no store can alias, stay in registers */
    memcpy(gain, laws->shear_gain, sizeof gain), memcpy(decay, laws->shear_decay, sizeof decay);
    if (WIDTH > 1 && i % WIDTH) after_shear_plain(left, right, nodes, i, ALIGNED), i = ALIGNED;
    for (; i + WIDTH <= end; i += WIDTH) {
        const Lanes forward = AT(n.forward), backward = AT(n.backward), loss = SHEAR(LOSS);
        const Lanes flow = (SHEAR(ARRIVED) + (forward - backward)) * admittance;
        AT(n.forward) = forward - 0.25 * loss, AT(n.backward) = backward + 0.25 * loss;
        NAMED(remember)(gain, decay, &n, i, flow, instant, factor);
    }
    if (WIDTH > 1 && i < end) after_shear_plain(left, right, nodes, i, end);
}

#include "delay_lanes.h"

static const Kernel NAMED(kernel) = {
    NAMED(sweep), NAMED(before_shear), NAMED(after_shear), NAMED(pass_node), NAMED(tally), NAMED(bend), NAMED(meet)
};

#undef Lanes
#undef Mask
#undef LANE
#undef SELECT
#undef SPLAT
#undef MAX
#undef MIN
#undef INTRINSIC
#undef AT
#undef SHEAR
#undef ALIGNED
#undef HOLD_BIN
#undef ARRIVE
#undef MEET
#undef LEAVE
#undef BOILS
#undef RUN_UNTIL
#undef SIGNS
#undef BELOW
#undef NAMED
#undef WIDTH
#undef TARGET
