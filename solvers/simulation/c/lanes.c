/* Euler's steps for LANES runs at once, one in each lane of the processor's vector registers.
 *
 * The runs share their inputs and clocks, and write only their last row. Each lane does the
 * arithmetic of loop.c in the same order, so it gives the same bits. A run that meets anything
 * unusual is only marked, for the host to repeat with loop.c, which can say what happened. */

#define LANE_CODE static inline __attribute__((always_inline)) LANE_TARGET
#define EACH_LANE for (int lane = 0; lane < LANES; ++lane)

typedef double Pack __attribute__((vector_size(8 * LANES)));
typedef long long Mask __attribute__((vector_size(8 * LANES)));

LANE_CODE Pack all(double x) { return x - (Pack){0}; }
LANE_CODE Pack only(Mask where, Pack x) { return (Pack)(where & (Mask)x); }
LANE_CODE Pack magnitude(Pack x) { return only(~(Mask)all(-0.0), x); }

#if LANES == 4
#define larger __builtin_ia32_maxpd256
#define smaller __builtin_ia32_minpd256
#define any_lane(mask) __builtin_ia32_movmskpd256((Pack)(mask))
#else
LANE_CODE Pack either(Mask m, Pack x, Pack y) { return (Pack)((m & (Mask)x) | (~m & (Mask)y)); }
LANE_CODE Pack larger(Pack x, Pack y) { return either((Mask)(x > y), x, y); }
LANE_CODE Pack smaller(Pack x, Pack y) { return either((Mask)(x < y), x, y); }
LANE_CODE int any_lane(Mask m) { return (m[0] | m[1]) != 0; }
#endif

/* lanes_update(t, x, k, c, flags) runs one pass of updates on x and k. lanes_step does so when
 * no update is waiting, and gives the rates that follow. Flags: busy, alarm, updates waiting. */
LANE_FUNCTIONS

static LANE_TARGET void march(Run* runs, int count, double stop, long long* marked) {
  Pack x[NX], k[NK + 1], c[NC + 1], total[NTOTAL + 1], rates[NX + NTOTAL + 1], flags[3];
  Mask odd = {0};
  Run* first = runs;
  double t = first->t;
  EACH_LANE {
    const Run* r = runs + (lane < count ? lane : 0);
    for (int i = 0; i < NX; ++i) x[i][lane] = r->y[i];
    for (int i = 0; i < NK; ++i) k[i][lane] = r->k[i];
    for (int i = 0; i < NC; ++i) c[i][lane] = r->c[i];
    if (memcmp(r->clocks, first->clocks, sizeof r->clocks)) odd[lane] = -1;
  }
  for (int i = 0; i < NTOTAL; ++i) total[i] = all(0);

  for (const double near_stop = stop - ew_slack(stop); t < near_stop;) {
    int waiting = 0;
    pass_breaks(first, t + ew_slack(t));
    for (int i = 0; i < NU; ++i) k[i] = all(first->k[i]);
    for (int i = K_TICKS; i < K_TICKS + NCLOCK; ++i) {
      waiting |= first->k[i] != 0;
      k[i] = all(first->k[i]);
      first->k[i] = 0;
    }
    for (int pass = 0;; ++pass) {
      if (waiting) lanes_update(all(t), x, k, c, flags);
      else lanes_step(all(t), x, k, c, flags, rates);
      odd |= (Mask)(flags[1] != 0);
      if (!waiting && !any_lane((Mask)(flags[0] != 0) & ~odd)) break;
      if (pass > 1000) odd |= (Mask)(flags[0] != 0);
      waiting = any_lane((Mask)(flags[2] != 0) & ~odd);
    }
    for (int i = K_MEMORY; i < K_MEMORY + ND; ++i) odd |= (Mask)(k[i] != k[i]);
    const double next = first->next_break < near_stop ? first->next_break : stop;
    for (int i = 0; i < NX; ++i) x[i] += (next - t) * rates[i];
    for (int i = 0; i < NTOTAL; ++i) total[i] += (next - t) * rates[NX + i];
    for (int i = 0; i < NX; ++i) odd |= (Mask)(x[i] - x[i] != 0);
    t = next;
  }

  for (int i = 0; i < NTOTAL; ++i) odd |= (Mask)(total[i] - total[i] != 0);
  for (int lane = count - 1; lane >= 0; --lane) {
    Run* r = runs + lane;
    double* row = r->rows;
    if (lane) {
      double p[NP + 1], constants[NC + 1];
      EW_COPY(p, r->p, NP), EW_COPY(constants, r->c, NC);
      *r = *first;
      EW_COPY(r->p, p, NP), EW_COPY(r->c, constants, NC);
    }
    for (int i = 0; i < NX; ++i) r->y[i] = x[i][lane];
    for (int i = 0; i < NK; ++i) r->k[i] = k[i][lane];
    for (int i = 0; i < NTOTAL; ++i) r->total[i] = total[i][lane];
    r->t = r->base = t, r->rows = row;
    marked[lane] |= odd[lane] || ew_settle(r, 1);
  }
}

/* Take `count` runs that are ready for ew_begin to `stop`, and mark those that did not get there. */
LANE_API void ew_sweep(Run* runs, long long count, double stop, long long* marked) {
  for (long long i = 0; i < count; ++i) marked[i] = ew_begin(runs + i);
  for (long long i = 0; i < count;) {
    int together = 0;
    while (together < LANES && i + together < count && !marked[i + together]) ++together;
    if (together) march(runs + i, together, stop, marked + i);
    i += together ? together : 1;
  }
}
