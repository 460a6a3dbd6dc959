/* The walk through time: from break to break, with events and rows found on the dense output. */

#define EW_CHATTER_EVENTS 500

static inline int is_stiff(const Run* r) { return !EW_FIXED && r->stiff; }

static inline void interpolate(Run* r, double tau, double* y, int with_integrals) {
  if (is_stiff(r)) r->stiff_method->at(r->stiff_work, tau, y, with_integrals);
  else stepper_at(r->explicit_work, tau, y, with_integrals);
  if (!is_stiff(r)) EW_COPY(y + NX, r->y_end + NX, NZ);
  solve_loops(r, r->base + tau, y);
}

static inline double time_at(const Run* r, double tau) {
  return tau >= r->horizon - r->base ? r->horizon : r->base + tau;
}

static inline int crossed(const double* g) {
  int any = 0;
  for (int i = 0; i < NG; ++i) any |= g[i] < 0;
  return any;
}

static int crossed_at(Run* r, double tau, double t, double* g) {
  const double* y = tau < r->step_end ? r->y_try : r->y_end;
  if (tau < r->step_end) interpolate(r, tau, r->y_try, 0);
  model_watch(&t, y, r->h, g);
  return crossed(g);
}

/* Narrow [a, b], where r->g shows no crossing and r->g_hit one, by the Illinois rule. */
static double locate(Run* r, double a, double b, double* t) {
  const double enough = ew_max(ew_min(1e-10 * (r->step_end - r->tau), 1e-7), ew_slack(r->base + b));
  double weight_a = 1, weight_b = 1;
  for (int trial = 0, side = 0; b - a > enough; ++trial) {
    double share = 1;
    for (int i = 0; i < NG; ++i)
      if (r->g_hit[i] < 0)
        share = ew_min(weight_a * r->g[i] / (weight_a * r->g[i] - weight_b * r->g_hit[i]), share);
    if (trial > 8 && trial % 2) share = 0.5;
    const double c = ew_min(ew_max(a + share * (b - a), a + enough / 2), b - enough / 2);
    if (crossed_at(r, c, time_at(r, c), r->g_try)) {
      EW_COPY(r->g_hit, r->g_try, NG);
      b = c, weight_b = 1, weight_a *= side > 0 ? 0.5 : 1, side = 1;
    } else {
      EW_COPY(r->g, r->g_try, NG);
      a = c, weight_a = 1, weight_b *= side < 0 ? 0.5 : 1, side = -1;
    }
  }
  /* A switch set to a round time falls exactly on it. */
  const double round = floor((r->base + b) * 1000 + 0.5) / 1000, tau = round - r->base;
  if (fabs(tau - b) <= 2 * enough && tau > r->tau && tau <= r->step_end &&
      crossed_at(r, tau, round, r->g_try)) {
    *t = round;
    return tau;
  }
  *t = time_at(r, b);
  return b;
}

/* The first event in the rest of the step, or its end. Sets r->due if there is one. */
static inline double scan(Run* r, double* t) {
  const double a = r->tau, b = r->step_end, middle = (a + b) / 2;
  double from = a, hit = INFINITY;
  *t = time_at(r, b);
  if (!NG) return b;
  const int at_end = crossed_at(r, b, *t, r->g_end);
  if (crossed_at(r, middle, r->base + middle, r->g_mid)) {
    hit = middle;
    EW_COPY(r->g_hit, r->g_mid, NG);
  }
  /* An indicator may dip below zero and return; a parabola shows where to look. */
  for (int i = 0; i < NG; ++i) {
    const double g0 = r->g[i], g1 = r->g_mid[i], g2 = r->g_end[i];
    const double curve = 2 * (g0 + g2 - 2 * g1), slope = 4 * g1 - 3 * g0 - g2;
    if (slope < 0 && -slope < 2 * curve &&
        4 * curve * (g0 - 0.5 * ew_min(g0, ew_min(g1, g2))) < slope * slope) {
      const double lowest = a - (b - a) * slope / (2 * curve);
      if (lowest < hit && crossed_at(r, lowest, r->base + lowest, r->g_try)) {
        hit = lowest;
        EW_COPY(r->g_hit, r->g_try, NG);
      }
    }
  }
  if (hit > b && !at_end) {
    EW_COPY(r->g, r->g_end, NG);
    return b;
  }
  if (hit > b) {
    hit = b, from = middle;
    EW_COPY(r->g_hit, r->g_end, NG);
    EW_COPY(r->g, r->g_mid, NG);
  }
  r->due = 1;
  r->crossings += 1;
  return locate(r, from, hit, t);
}

static int chatters(Run* r) {
  const long long before = r->culprit;
  for (int i = NG - 1; i >= 0; --i)
    if (r->g_hit[i] < 0) r->culprit = i;
  /* Events that crowd towards one moment, as of a bouncing ball, would end by being missed. */
  const int again =
      r->culprit == before && r->t - r->last_crossing < ew_min(r->chatter_window, 1e-4);
  r->repeats = again ? r->repeats + 1 : 0;
  r->last_crossing = r->t;
  if (r->repeats > 8) return 1;
  if (r->crossings % EW_CHATTER_EVENTS) return 0;
  const double elapsed = r->t - r->chatter_since;
  r->chatter_since = r->t;
  return elapsed < r->chatter_window;
}

/* Write the rows before time `before`. A row at an instant shows the values after it. */
static inline void write_rows(Run* r, double before) {
  for (; r->rows_written < r->row_count && r->row_times[r->rows_written] < before;
       ++r->rows_written) {
    const double t = ew_max(r->row_times[r->rows_written], r->t);
    double *row = r->rows + r->rows_written * NROW, tau = t - r->base;
    const double* y = r->y;
    if (t > r->t && !r->fresh) {
      interpolate(r, tau, r->y_try, NQFLOW > 0);
      y = r->y_try;
    }
    model_row(&t, y, r->h, row);
    for (int i = 0; i < NQFLOW; ++i) row[NVALUE + i] = r->total[i] + y[NX + NZ + i];
    for (int i = 0; i < NSFLOW; ++i)
      row[NVALUE + NQFLOW + i] = r->total[NQ + i] + (tau > 0 ? r->steady[i] * tau : 0);
  }
}

/* Change to the stiff method when stability has long held the explicit one back, and change back
 * when that does not pay. The explicit method is tried again now and then, as it is cheaper. */
static inline int method_changes(Run* r) {
  if (EW_FIXED) return 0;
  if (!r->stiff) {
    if (r->stiffness <= r->patience) return 0;
    r->explicit_h = r->h_next;
  } else {
    if (r->trial_steps < 50) return 0;
    const int pays = r->trial_time > 3 * r->trial_steps * r->explicit_h;
    r->patience = pays ? 50 : r->patience < 5000 ? 2 * r->patience : r->patience;
    r->trial_time = 0, r->trial_steps = 0;
    if (pays && r->stiff_steps % 2000 >= 50) return 0;
    if (pays) r->h_next = r->explicit_h;
  }
  r->stiff = !r->stiff;
  bank(r);
  return 1;
}

static inline int restart(Run* r, double stop) {
  if (is_stiff(r) && !r->stiff_method) return EW_NEEDS_STIFF;
  r->horizon = r->next_break < stop - ew_slack(stop) ? r->next_break : stop;
  r->fresh = r->steps_since_restart = r->stiffness = 0;
  r->misses = 0;
  EW_COPY(r->y_loop + NX, r->y + NX, NZ);
  if (is_stiff(r)) r->stiff_method->restart(r->stiff_work, r);
  else stepper_restart(r->explicit_work, r);
  return EW_OK;
}

static inline int take_step(Run* r) {
  const int status = is_stiff(r) ? r->stiff_method->step(r->stiff_work, r, frozen_rates)
                                 : stepper_step(r->explicit_work, r, explicit_rates);
  if (status && is_stiff(r)) {
    /* It needs a regular Jacobian, which the explicit method can do without. */
    r->stiff = 0;
    r->h_next = r->explicit_h;
    bank(r);
    return EW_OK;
  }
  if (status == EW_STUCK && r->unsolved) return EW_NO_SOLUTION;
  if (status) return status == EW_STUCK && !EW_FIXED && r->misses <= 0 ? stuck_here(r) : status;
  if (!is_stiff(r) && !EW_FIXED) EW_COPY(r->y_end + NX, r->y_loop + NX, NZ);
  if (r->misses < 1) r->unsolved = 0;
  r->steps += 1;
  r->steps_since_restart += 1;
  r->misses = ew_max(r->misses - 0.05, 0);
  if (is_stiff(r)) {
    r->stiff_steps += 1;
    r->trial_steps += 1;
    r->trial_time += r->step_end - r->tau;
  }
  return EW_OK;
}

/* Bytes of work memory that the explicit method needs, or the stiff one if it is given. */
EW_API size_t ew_work_size(const Method* stiff) { return stiff ? stiff->size() : stepper_size(); }

/* Hand over the work memory of the explicit method, or of the stiff one if it is given. */
EW_API void ew_attach(Run* r, const Method* stiff, void* work) {
  if (stiff) {
    stiff->open(r->stiff_work = work);
    r->stiff_method = stiff;
  } else {
    stepper_open(r->explicit_work = work);
  }
}

/* Call before changing r->y, r->k, r->p or a track, and ew_resume after. */
EW_API void ew_interrupt(Run* r) {
  bank(r);
  r->due = 1;
}

/* Take up changed parameters and tracks. Fails if a clock's period is not positive. */
EW_API int ew_resume(Run* r) {
  double clocks[2 * NCLOCK + 1];
  model_constants(r->p, r->c, clocks);
  for (int i = 0; i < NCLOCK; ++i) {
    const double period = clocks[2 * i], offset = clocks[2 * i + 1];
    const double edge = r->t + (r->continued ? 1 : -1) * ew_slack(r->t);
    if (!(period > ew_slack(r->t) && period < INFINITY && offset == offset)) return stuck_here(r);
    if (period == r->clocks[2 * i] && offset == r->clocks[2 * i + 1]) continue;
    const double count = (edge - offset) / period;
    r->next_tick[i] = ew_max(r->continued ? floor(count) + 1 : ceil(count), 0);
  }
  EW_COPY(r->clocks, clocks, 2 * NCLOCK);
  for (int i = 0; i < NU; ++i) seek_track(r, i);
  r->next_break = -INFINITY;
  return EW_OK;
}

/* Start a run whose memory was zeroed, and whose first block of fields is set. */
EW_API int ew_begin(Run* r) {
  r->h_next = 0.01;
  r->error_before = 1;
  r->patience = 500; /* longer at first, as the stiff method may have to be compiled */
  r->chatter_since = r->t;
  ew_interrupt(r);
  return ew_resume(r);
}

/* Go on to `stop`, in at most `budget` steps. The instant `stop` itself is left due, so that the
 * host may set inputs first. */
EW_API int ew_advance(Run* r, double stop, long long budget) {
  const double near_stop = stop - ew_slack(stop);
  while (r->t < near_stop) {
    int status;
    double t;
    if (budget-- <= 0) return EW_PAUSED;
    if (r->due && (status = process_instant(r))) return status;
    if (r->fresh && (status = restart(r, stop))) return status;
    if (r->tau >= r->step_end) {
      if (method_changes(r)) continue;
      if ((status = take_step(r))) return status;
      if (r->fresh) continue;
    }
    const double tau = scan(r, &t);
    write_rows(r, t - ew_slack(t));
    if (tau < r->step_end) interpolate(r, tau, r->y, 1);
    else EW_COPY(r->y, r->y_end, NY);
    r->tau = tau;
    r->t = t;
    if (NG && r->due && chatters(r)) return EW_CHATTER;
    if (t >= r->horizon) ew_interrupt(r);
  }
  ew_interrupt(r);
  return EW_OK;
}

/* Process the instant t, if that is still due. With `last`, also write its row. */
EW_API int ew_settle(Run* r, int last) {
  const int status = r->due ? process_instant(r) : EW_OK;
  if (!status && last) write_rows(r, nextafter(r->t + ew_slack(r->t), INFINITY));
  return status;
}
