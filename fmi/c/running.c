/* Initialisation, events and steps, on top of the simulation loop. */

static double* place_of(Instance* m, const Variable* v) {
  Run* r = &m->state.run;
  double* const homes[] = {&r->t, r->y, m->rates, r->k, r->p, m->row, m->indicators};
  return homes[v->home] + v->index;
}

static int explain_stuck(Instance* m) {
  Run* r = &m->state.run;
  double fastest = -1;
  int state = 0;
  for (int i = 0; i < NCLOCK; ++i)
    if (!(r->clocks[2 * i] > 0))
      return report(m, FAILURE, "A sample period is not positive. Check the parameters.");
  model_row(&r->probe_t, r->probe, r->h, m->row);
  model_rates(&r->probe_t, r->probe, r->h, m->rates);
  for (const Variable* v = VARIABLES; v < VARIABLES + NVARIABLE; ++v) {
    const double value = *place_of(m, v);
    if (value != value)
      return report(m, FAILURE, "%s is not a number at t = %.9g s.", v->name, r->probe_t);
    if (v->home == IN_RATES) {
      const double speed = fabs(value) / (fabs(r->probe[v->index]) + r->floor[v->index]);
      if (speed > fastest) fastest = speed, state = (int)(v - VARIABLES);
    }
  }
  return report(m, FAILURE, "The plant cannot go on at t = %.9g s, where %s is %g.", r->probe_t,
                VARIABLES[state].name, *place_of(m, VARIABLES + state));
}

static int explain(Instance* m, int status) {
  const Run* r = &m->state.run;
  forget(m);
  if (status == EW_NO_SOLUTION)
    return report(m, FAILURE, "The algebraic loop in %s has no solution that could be found at "
                  "t = %.9g s.", FMU_LOOP, r->t);
  if (status == EW_CHATTER || status == EW_ENDLESS)
    return report(m, FAILURE, "A switch on %s chatters at t = %.9g s. Give it a dead band.",
                  status == EW_CHATTER ? WATCHED[r->culprit] : FMU_DISCRETES, r->t);
  return explain_stuck(m);
}

static int fail(Instance* m, int status) {
  m->state.mode = FAILED;
  return status;
}

static int report_checks(Instance* m) {
  const Run* r = &m->state.run;
  int status = OK;
  m->state.alarmed = 0;
  for (int i = 0; i < NCHECK; ++i) {
    if (!r->k[K_ALARMS + i] || m->warned[i]) continue;
    m->warned[i] = CHECKS[i].only_warns;
    status = report(m, m->warned[i] ? WARNING : FAILURE, "%s left its range at t = %.9g s. %s",
                    CHECKS[i].subject, r->t, CHECKS[i].advice);
    if (status == FAILURE) return fail(m, status);
  }
  return status;
}

static void report_events(Instance* m) {
  Run* r = &m->state.run;
  for (const double* event = m->events; event < m->events + 4 * r->event_count; event += 4)
    for (const Variable* v = VARIABLES; v < VARIABLES + NVARIABLE; ++v)
      if (v->home == IN_KNOWNS && v->index == K_MEMORY + (int)event[1])
        report(m, OK, "%s changed from %g to %g at t = %.9g s.", v->name, event[3], event[2],
               event[0]);
  r->event_count = 0;
}

static int check_series(Instance* m, double t) {
  for (const Series* s = SERIES; s->name; ++s) {
    const double slack = 1e-9 * ew_max(fabs(t), 1);
    if (!s->period && (t < s->times[0] - slack || t > s->end + slack))
      return report(m, FAILURE, "The embedded series for %s covers %.9g s to %.9g s, and not "
                    "t = %.9g s.", s->name, s->times[0], s->end, t);
  }
  return OK;
}

/* Start values may read one another, so they are evaluated until none changes. */
static void find_start_values(Instance* m, int keep_loops) {
  Run* r = &m->state.run;
  for (int pass = 0, changed = 1; changed && pass <= NX + NZ + ND + 1; ++pass) {
    EW_COPY(r->y_end, r->y, NX + NZ);
    EW_COPY(r->d_before, r->k + K_MEMORY, ND);
    ew_start(&r->t, r->y, r->k, r->p, r->y_try, r->k_try);
    EW_COPY(r->y, r->y_try, keep_loops ? NX : NX + NZ);
    EW_COPY(r->k + K_MEMORY, r->k_try, ND);
    for (int i = 0; i < NVARIABLE; ++i)
      if (VARIABLES[i].role == AS_START) *place_of(m, VARIABLES + i) = m->state.given[i];
    changed = memcmp(r->y_end, r->y, (NX + NZ) * sizeof(double)) ||
              memcmp(r->d_before, r->k + K_MEMORY, ND * sizeof(double));
  }
}

/* Build the run anew from what the host has given. */
static int prepare(Instance* m) {
  State* s = &m->state;
  Run* r = &s->run;
  int status;
  if (s->prepared) return OK;
  if (check_series(m, s->start_time)) return FAILURE;
  memset(r, 0, sizeof *r);
  link_run(m, r);
  forget(m);
  s->on_trial = s->alarmed = 0;
  r->t = s->start_time;
  r->tolerance = s->tolerance;
  r->fixed_step = FMU_FIXED_STEP;
  EW_COPY(r->floor, FLOOR, NY);
  for (const Series* series = SERIES; series->name; ++series) {
    r->track_count[series->index] = series->count;
    r->track_period[series->index] = series->period;
  }
  for (int i = 0; i < NVARIABLE; ++i)
    if (VARIABLES[i].role == AS_INPUT || VARIABLES[i].role == AS_PARAMETER)
      *place_of(m, VARIABLES + i) = s->given[i];
  if ((status = ew_begin(r))) return explain(m, status);
  find_start_values(m, 0);
  for (int pass = 0; FMU_START_READS_LOOPS && pass < 5; ++pass) {
    double flags[2];
    model_update(&r->t, r->y, r->k, r->c, r->y_try, r->k_try, flags);
    EW_COPY(r->k + K_MEMORY + ND, r->k_try + ND, K_EDGES - K_MEMORY - ND);
    model_hold(r->k, r->c, r->h, r->steady);
    if (!solve_loops(r, r->t, r->y)) return explain(m, EW_NO_SOLUTION);
    find_start_values(m, 1);
  }
  s->prepared = 1;
  return OK;
}

static void end_trial(Instance* m) {
  State* s = &m->state;
  if (s->on_trial) memcpy(&s->run, &s->untried, sizeof(Run));
  s->on_trial = s->alarmed = 0;
  m->held_known = 0;
  forget(m);
}

static int try_updates(Instance* m) {
  State* s = &m->state;
  if (prepare(m)) return FAILURE;
  if (!s->run.due) return OK;
  memcpy(&s->untried, &s->run, sizeof(Run));
  s->on_trial = 1;
  const int status = ew_settle(&s->run, 0);
  if (status && status != EW_ALARM) {
    explain(m, status);
    end_trial(m);
    return FAILURE;
  }
  forget(m);
  s->alarmed = status == EW_ALARM;
  m->held_known = m->loops_known = 1;
  s->event_time = s->run.t;
  if (FMU_EULER) EW_COPY(s->event_y, s->run.y, NX + NZ);
  return OK;
}

static int accept_trial(Instance* m) {
  m->state.on_trial = 0;
  report_events(m);
  return m->state.alarmed ? report_checks(m) : OK;
}

static int set_experiment(Instance* m, int has_tolerance, double tolerance, double start,
                          int has_stop, double stop) {
  State* s = &m->state;
  if (start - start != 0 || (has_stop && !(stop >= start)))
    return report(m, FAILURE, "The start time must be a number, and not after the stop time.");
  if (has_tolerance && !(tolerance >= 0))
    return report(m, FAILURE, "The tolerance must be positive, not %g.", tolerance);
  if (has_tolerance && tolerance > 0) s->tolerance = ew_min(ew_max(tolerance, 1e-13), 0.1);
  s->start_time = start;
  s->stop_time = has_stop && stop < 1e12 ? stop : start;
  s->prepared = 0;
  return OK;
}

/* A time that misses a sample instant only by the host's rounding is moved onto it. */
static double snapped(const Run* r, double t, double slack) {
  for (int i = 0; i < NCLOCK + EW_FIXED; ++i) {
    const double period = i < NCLOCK ? r->clocks[2 * i] : r->fixed_step;
    const double offset = i < NCLOCK ? r->clocks[2 * i + 1] : 0;
    const double tick = offset + floor((t - offset) / period + 0.5) * period;
    if (fabs(tick - t) <= ew_min(slack, 1e-6 * period)) return tick;
  }
  return t;
}

static int attach_stiff_method(Instance* m) {
#if !EW_FIXED
  if (!(m->stiff_work = calloc(1, ew_work_size(ew_stiff_method()))))
    return fail(m, report(m, FAILURE, "Out of memory."));
  ew_attach(&m->state.run, ew_stiff_method(), m->stiff_work);
#endif
  return OK;
}

static int do_step(Instance* m, double from, double length) {
  State* s = &m->state;
  Run* r = &s->run;
  if (!(length > 0 && length < INFINITY))
    return report(m, FAILURE, "The step size must be positive, not %g.", length);
  if (!(fabs(from - r->t) <= 1e-5 * length + 1e-9 * fabs(r->t)))
    return report(m, FAILURE, "The step starts at t = %.15g s, but the FMU is at %.15g s. To go "
                  "back, restore a saved state.", from, r->t);
  const double stop = snapped(r, from + length, 1e-6 * length);
  if (check_series(m, stop)) return FAILURE;
  int outcome = accept_trial(m), status;
  r->chatter_window = 5e-6 * (ew_max(stop, s->stop_time) - s->start_time);
  forget(m);
  while (outcome < FAILURE && (status = ew_advance(r, stop, 1LL << 62))) {
    if (status == EW_NEEDS_STIFF) outcome |= attach_stiff_method(m);
    else if (status == EW_LOG_FULL) report_events(m);
    else if (status == EW_ALARM) outcome |= report_checks(m);
    else outcome = fail(m, explain(m, status));
  }
  report_events(m);
  if (s->has_slopes) /* they hold for one step */
    for (int i = 0; i < NRAMP; ++i)
      if (!r->track_count[i]) {
        r->k[i] += r->k[NU + i] * (r->t - r->k[NU + NRAMP + i]);
        r->k[NU + i] = r->k[NU + NRAMP + i] = 0;
      }
  s->has_slopes = 0;
  return outcome;
}

static int enter_event_mode(Instance* m) {
  Run* r = &m->state.run;
  if (r->next_break > r->t && r->next_break - r->t <= 1e-11 * fabs(r->t)) r->t = r->next_break;
  ew_interrupt(r);
  m->state.mode = EVENT;
  return OK;
}

/* `next` becomes the time of the next time event, or infinity. */
static int update_discrete_states(Instance* m, int* states_changed, double* next) {
  State* s = &m->state;
  if (check_series(m, s->run.t) || try_updates(m)) return fail(m, FAILURE);
  *states_changed = s->on_trial && memcmp(s->untried.y, s->run.y, NSTATE * sizeof(double));
  *next = s->run.next_break;
  return accept_trial(m);
}

static int enter_continuous_mode(Instance* m) {
  int changed;
  double next;
  const int status = update_discrete_states(m, &changed, &next); /* if inputs were set since */
  if (status < FAILURE) m->state.mode = CONTINUOUS;
  return status;
}
