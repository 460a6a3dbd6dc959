/* What happens at one instant: inputs jump, clocks tick, updates run and loops are solved. */

static double squares(const double* v) {
  double sum = 0;
  for (int i = 0; i < NZ; ++i) sum += v[i] * v[i];
  return sum;
}

/* Newton's method on the loop unknowns in y, halving each step until the residual falls. */
static inline int solve_loops(Run* r, double t, double* y) {
  if (!NZ) return 1;
  double *z = y + NX, *from = r->newton, *step = from + NZ, *next = step + NZ;
  double* residual = next + NZ;
  model_newton(&t, y, r->h, next, residual);
  for (int iteration = 0; iteration < 100; ++iteration) {
    const double before = squares(residual);
    int converged = 1;
    if (before == 0) return 1;
    for (int i = 0; i < NZ; ++i) {
      const double scale = r->floor[NX + i] + fabs(z[i]);
      from[i] = z[i];
      /* Where the slope vanishes, any move is better than none. */
      step[i] = next[i] - next[i] == 0 ? next[i] : -0.1 * scale;
      converged &= fabs(step[i]) <= ew_max(1e-3 * r->tolerance, 1e-13) * scale;
    }
    for (double share = 1;; share /= 2) {
      for (int i = 0; i < NZ; ++i) z[i] = from[i] - share * step[i];
      if (converged) return before == before;
      model_newton(&t, y, r->h, next, residual);
      if (squares(residual) < before || before != before || share < 1e-9) break;
    }
  }
  return 0;
}

/* Move what was integrated since `base` into the totals, and start counting anew from t. */
static inline void bank(Run* r) {
  for (int i = NX + NZ; i < NY; ++i) {
    r->total[i - NX - NZ] += r->y[i];
    r->travelled[i] += fabs(r->y[i]);
    r->y[i] = 0;
  }
  if (r->tau > 0)
    for (int i = 0; i < NS; ++i) r->total[NQ + i] += r->steady[i] * r->tau;
  r->base = r->t;
  r->tau = r->step_end = 0;
  r->fresh = 1;
}

static inline void read_track(Run* r, int i) {
  const double *times = r->track_times[i], *values = r->track_values[i];
  const double period = r->track_period[i], shift = r->cycle[i] * period;
  const long long at = r->cursor[i], next = at + 1 < r->track_count[i] ? at + 1 : 0;
  r->k[i] = values[at];
  r->next_stamp[i] = next ? times[next] + shift : period > 0 ? times[0] + shift + period : INFINITY;
  if (i < NRAMP) {
    const int last = r->next_stamp[i] == INFINITY;
    r->k[NU + i] = last ? 0 : (values[next] - values[at]) / (r->next_stamp[i] - times[at] - shift);
    r->k[NU + NRAMP + i] = last ? 0 : times[at] + shift;
  }
}

/* Find t in the track of input i. */
static void seek_track(Run* r, int i) {
  const double *times = r->track_times[i], period = r->track_period[i];
  long long low = 0, high = r->track_count[i];
  r->next_stamp[i] = INFINITY;
  if (!high) return;
  r->cycle[i] = period > 0 ? floor((r->t - times[0]) / period) : 0;
  while (high - low > 1) {
    const long long middle = (low + high) / 2;
    if (times[middle] + r->cycle[i] * period <= r->t) low = middle;
    else high = middle;
  }
  r->cursor[i] = low;
  read_track(r, i);
}

/* Take the input values and samples that are due, and find when the next ones are. */
static inline void pass_breaks(Run* r, double now) {
  double next = INFINITY;
  for (int i = 0; i < NU; ++i) {
    while (r->next_stamp[i] <= now) {
      if (++r->cursor[i] == r->track_count[i]) {
        r->cursor[i] = 0;
        r->cycle[i] += 1;
      }
      read_track(r, i);
    }
    next = ew_min(next, r->next_stamp[i]);
  }
  for (int i = 0; i < NCLOCK; ++i) {
    const double period = r->clocks[2 * i], offset = r->clocks[2 * i + 1];
    for (; offset + r->next_tick[i] * period <= now; r->next_tick[i] += 1) r->k[K_TICKS + i] = 1;
    next = ew_min(next, offset + r->next_tick[i] * period);
  }
  if (EW_FIXED) next = ew_min(next, (floor(now / r->fixed_step) + 1) * r->fixed_step);
  r->next_break = next;
}

static inline void log_changes(Run* r) {
  for (int i = 0; i < NLOGGED; ++i) {
    if (r->k[K_MEMORY + i] != r->d_before[i]) {
      double* event = r->events + 4 * r->event_count++;
      event[0] = r->t;
      event[1] = i;
      event[2] = r->k[K_MEMORY + i];
      event[3] = r->d_before[i];
    }
  }
}

static inline int stuck_here(Run* r) {
  r->probe_t = r->t;
  EW_COPY(r->probe, r->y, NX + NZ);
  return EW_STUCK;
}

/* Run updates until none is left. The integrator restarts only if they change what it sees. */
static inline int settle(Run* r) {
  double flags[2] = {1, 0}, *memory = r->k + K_MEMORY;
  EW_COPY(r->d_before, memory, NLOGGED);
  if (NZ) bank(r);
  for (int pass = 0; flags[0]; ++pass) {
    if (pass > 1000 + NM) return EW_ENDLESS;
    if (NZ) {
      model_hold(r->k, r->c, r->h, r->steady);
      if (!solve_loops(r, r->t, r->y)) return EW_NO_SOLUTION;
    }
    model_update(&r->t, r->y, r->k, r->c, r->y_try, r->k_try, flags);
    if (!r->fresh && (memcmp(r->y_try, r->y, NX * sizeof(double)) ||
                      memcmp(r->k_try, memory, NACTIVE * sizeof(double))))
      bank(r);
    EW_COPY(r->y, r->y_try, NX);
    EW_COPY(memory, r->k_try, NM);
  }
  model_hold(r->k, r->c, r->h, r->steady);
  int sound = 1;
  for (int i = 0; i < ND; ++i) sound &= memory[i] == memory[i];
  for (int i = 0; i < NS; ++i) sound &= r->steady[i] == r->steady[i];
  if (!sound) return stuck_here(r);
  if (r->event_room) log_changes(r);
  if (NG) model_watch(&r->t, r->y, r->h, r->g);
  r->due = 0;
  return flags[1] ? EW_ALARM : EW_OK;
}

static inline int process_instant(Run* r) {
  const double now = r->t + ew_slack(r->t);
  if (r->event_room && r->event_count + NLOGGED > r->event_room) return EW_LOG_FULL;
  if (now >= r->next_break) {
    if (!r->fresh) bank(r);
    pass_breaks(r, now);
  }
  return settle(r);
}

/* The integrator's view of the model. Switches are frozen during a step, so a branch may be read
 * beyond its range; where that gives a NaN, the other branch serves. */
static void frozen_rates(Run* r, double tau, const double* y, double* rates) {
  const double t = r->base + tau;
  for (const double* held = r->h;; held = r->h_try) {
    double sum = 0, flags[2];
    model_rates(&t, y, held, rates);
    if (EW_FIXED || r->misses <= 0) return;
    for (int i = 0; i < NY; ++i) sum += rates[i];
    if (sum - sum == 0) return;
    if (held == r->h_try) break;
    model_update(&t, y, r->k, r->c, r->y_try, r->k_try + K_MEMORY, flags);
    EW_COPY(r->k_try, r->k, K_MEMORY + ND);
    model_hold(r->k_try, r->c, r->h_try, r->steady_try);
  }
  for (int i = 0; i < NX + NZ; ++i)
    if (y[i] - y[i] != 0) return;
  r->probe_t = t;
  EW_COPY(r->probe, y, NX + NZ);
}

/* For the explicit method, which steps the states alone: the loops are solved at each stage. */
static void explicit_rates(Run* r, double tau, const double* y, double* rates) {
  if (!NZ || EW_FIXED) {
    frozen_rates(r, tau, y, rates);
    return;
  }
  EW_COPY(r->y_loop, y, NX);
  const int solved = solve_loops(r, r->base + tau, r->y_loop);
  if (!solved) EW_COPY(r->y_loop + NX, r->y + NX, NZ);
  frozen_rates(r, tau, r->y_loop, rates);
  r->unsolved |= !solved && rates[NX] == rates[NX];
  for (int i = NX; i < NX + NZ; ++i) rates[i] = solved ? 0 : NAN;
}
