/* The kernels of delay lines, over WIDTH lanes. sweep_lanes.h includes this, and lends it its macros. */

#define ACROSS_LANES(result, lanes, beyond) \
    do { \
        result = LANE(lanes, 0); \
        for (int k = 1; k < WIDTH; k++) result = result beyond LANE(lanes, k) ? result : LANE(lanes, k); \
    } while (0)

static inline TARGET ptrdiff_t NAMED(pass_lanes)(
    Joint *joint, const double *forward, const double *backward, double *onward, double *back, ptrdiff_t i,
    ptrdiff_t count, Passage *passage
) {
    const double *c = joint->cubic;
    const Lanes c0 = SPLAT(c[0]), c1 = SPLAT(c[1]), c2 = SPLAT(c[2]), c3 = SPLAT(c[3]);
    const Lanes edge_sum = SPLAT(joint->edge_sum), edge_product = SPLAT(joint->edge_product);
    const double before = joint->before, after = 2 - before, lean = joint->lean, by_kept = 1 - lean - before;
    Lanes high = SPLAT(passage->high), low = SPLAT(passage->low);
    double stray = NAN;
    for (; i + WIDTH <= count; i += WIDTH) {
        const Lanes f = AT(forward), b = AT(backward), d = f - b;
        Lanes kept = d * (c0 + d * c1) + d * d * d * (c2 + d * c3);
        if (RARELY(SIGNS(BELOW(d * (edge_sum - d), edge_product)))) {
            for (int k = 0; k < WIDTH; k++) LANE(kept, k) = LANE(d, k) * kept_share(joint, LANE(d, k));
            stray = i + 2 * WIDTH > count ? LANE(d, WIDTH - 1) : NAN;
        }
        const Lanes pressure = f + b + lean * d + by_kept * kept;
        AT(onward) = b + after * kept, AT(back) = f - before * kept, AT(passage->pressure + 1) = pressure;
        high = MAX(high, pressure), low = MIN(low, pressure);
    }
    double highest, lowest;
    ACROSS_LANES(highest, high, >);
    ACROSS_LANES(lowest, low, <);
    passage->high = highest, passage->low = lowest;
    if (RARELY(stray == stray)) hold_joint(joint, stray);
    return i;
}

static TARGET void NAMED(pass_node)(
    Joint *joint, const double *forward, const double *backward, double *onward, double *back, ptrdiff_t count,
    Passage *passage
) {
    passage->high = -DBL_MAX, passage->low = DBL_MAX;
    const ptrdiff_t done = NAMED(pass_lanes)(joint, forward, backward, onward, back, 0, count, passage);
    if (WIDTH > 1 && done < count) pass_lanes_plain(joint, forward, backward, onward, back, done, count, passage);
}

static TARGET void NAMED(tally)(
    const double *pressure, const double *sent, const double *met, ptrdiff_t count, Tally *tally
) {
    Lanes total = SPLAT(0.0), difference = total, jump = total;
    ptrdiff_t i = 0;
    for (; i + WIDTH <= count; i += WIDTH) {
        const Lanes change = AT(pressure) - AT(pressure - 1);
        total += AT(pressure), difference += AT(sent) - AT(met), jump = MAX(jump, MAX(change, -change));
    }
    for (int lane = 0; lane < WIDTH; lane++) {
        tally->pressure += LANE(total, lane), tally->difference += LANE(difference, lane);
        tally->jump = tally->jump > LANE(jump, lane) ? tally->jump : LANE(jump, lane);
    }
    if (WIDTH > 1 && i < count) tally_plain(pressure + i, sent + i, met + i, count - i, tally);
}

static inline TARGET Lanes NAMED(lane_numbers)(void) {
    Lanes numbers = SPLAT(0.0);
    for (int lane = 0; lane < WIDTH; lane++) LANE(numbers, lane) = lane;
    return numbers;
}

static TARGET void NAMED(bend)(const double *wave, ptrdiff_t count, double slope, double *above, double *below) {
    if (WIDTH > 1 && count < 2 * WIDTH) {
        bend_plain(wave, count, slope, above, below);
        return;
    }
    /* Two vectors at a time, so that neither waits for the other. The last two overlap those before. */
    const Lanes tilt = slope * NAMED(lane_numbers)();
    ptrdiff_t i = count - 2 * WIDTH;
    Lanes high = AT(wave) - slope * i, next_high = AT(wave + WIDTH) - slope * i;
    Lanes low = high, next_low = next_high, place = SPLAT(0.0);
    for (i = 0; i + 2 * WIDTH < count; i += 2 * WIDTH, place += 2 * WIDTH) {
        const Lanes off = AT(wave) - slope * place, next_off = AT(wave + WIDTH) - slope * place;
        high = MAX(high, off), low = MIN(low, off);
        next_high = MAX(next_high, next_off), next_low = MIN(next_low, next_off);
    }
    high = MAX(high, next_high - slope * WIDTH) - tilt, low = MIN(low, next_low - slope * WIDTH) - tilt;
    double highest, lowest;
    ACROSS_LANES(highest, high, >);
    ACROSS_LANES(lowest, low, <);
    *above = highest - wave[0], *below = wave[0] - lowest;
}

/* The waves add up to the pressure at mid-reach. Friction, which the nodes take in lumps, tilts it either way. */
static TARGET void NAMED(meet)(
    const double *reversed, const double *backward, ptrdiff_t steps, ptrdiff_t count, double share,
    const Interior *interior
) {
    for (ptrdiff_t i = 1; i < steps; i += WIDTH) {
        const Lanes tilt = share - 2 * share / steps * ((double)i + NAMED(lane_numbers)());
        Lanes high = SPLAT(-DBL_MAX), low = SPLAT(DBL_MAX), high_step = SPLAT(0.0), low_step = high_step;
        for (ptrdiff_t first = 0; first < count; first += STEPS_IN_GROUP) {
            Lanes most = SPLAT(-DBL_MAX), least = SPLAT(DBL_MAX);
            const ptrdiff_t last = first + STEPS_IN_GROUP < count ? first + STEPS_IN_GROUP : count;
            for (ptrdiff_t step = first; step < last; step++) {
                const Lanes pressure = (1 + tilt) * AT(reversed + count - 1 - step) + (1 - tilt) * AT(backward + step);
                most = MAX(most, pressure), least = MIN(least, pressure);
            }
            high_step = SELECT((Mask)(most - HEADROOM > high), SPLAT((double)first), high_step);
            low_step = SELECT((Mask)(least + HEADROOM < low), SPLAT((double)first), low_step);
            high = MAX(high, most), low = MIN(low, least);
        }
        AT(interior->high) = high, AT(interior->high_step) = high_step;
        AT(interior->low) = low, AT(interior->low_step) = low_step;
    }
}

#undef ACROSS_LANES
