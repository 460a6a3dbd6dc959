/* Getting and setting values, and their derivatives. */

/* Bring the run up to date with all that the host has set. */
static int refresh(Instance* m) {
  Run* r = &m->state.run;
  if (m->state.mode & (INSTANTIATED | INITIALISING | EVENT | STEP) || (m->state.mode == ENDED && r->due))
    if (try_updates(m)) return FAILURE;
  if (!m->held_known) model_hold(r->k, r->c, r->h, r->steady);
  m->held_known = 1;
  if (!m->loops_known && m->state.mode == CONTINUOUS) {
    EW_COPY(r->y_end, r->y, NX + NZ);
    if (!solve_loops(r, r->t, r->y)) {
      EW_COPY(r->y, r->y_end, NX + NZ);
      return explain(m, EW_NO_SOLUTION);
    }
  }
  m->loops_known = 1;
  return OK;
}

static void find_rates(Instance* m) {
  State* s = &m->state;
  Run* r = &s->run;
  if (m->rates_known) return;
  m->rates_known = 1;
  if (FMU_EULER) {
    model_rates(&s->event_time, s->event_y, r->h, m->rates);
  } else {
    /* With a miss on record, a NaN from a branch read beyond its range is mended. */
    const double misses = r->misses;
    r->misses = 1;
    r->base = r->t;
    frozen_rates(r, 0, r->y, m->rates);
    r->misses = misses;
  }
}

/* Ours count zero as the near side and FMI's as the far one, so they are moved clear of it. */
static void find_indicators(Instance* m) {
  const Run* r = &m->state.run;
  double* g = m->indicators;
  model_watch(&r->t, r->y, r->h, g);
  for (int i = 0; i < NG; ++i)
    g[i] = g[i] < 0 ? ew_max(g[i] - 1e-30, -1e30) : g[i] < 1e30 ? g[i] + 1e-30 : 1e30;
}

static int not_a_variable(Instance* m, unsigned reference) {
  return reference >= NVARIABLE &&
         report(m, FAILURE, "No variable has the value reference %u.", reference);
}

static int not_a_number(Instance* m, const char* name) {
  return report(m, FAILURE, "%s is not a number at t = %.9g s.", name, m->state.run.t);
}

static int get_values(Instance* m, const unsigned* references, size_t count, double* values) {
  State* s = &m->state;
  int fresh = 0;
  NEED((references && values) || !count);
  for (size_t i = 0; i < count; ++i) {
    if (not_a_variable(m, references[i])) return FAILURE;
    const Variable* v = VARIABLES + references[i];
    if (s->mode & (INSTANTIATED | INITIALISING) && v->role != AS_RESULT && v->role != AS_DERIVED) {
      values[i] = s->given[references[i]];
      continue;
    }
    if (!fresh && refresh(m)) return FAILURE;
    fresh = 1;
    if (v->home == IN_RATES) find_rates(m);
    if (v->home == IN_INDICATORS) find_indicators(m);
    if (v->home == IN_ROW && !m->row_known) {
      model_row(&s->run.t, s->run.y, s->run.h, m->row);
      m->row_known = 1;
    }
    values[i] = v->sign * *place_of(m, v) + 0.0;
    if (values[i] != values[i]) return not_a_number(m, v->name);
  }
  return OK;
}

static int out_of_range(Instance* m, const Variable* v, double value) {
  if (value >= v->min && value <= v->max) return 0;
  return report(m, FAILURE, "%s is %g, but must be at %s %g.", v->name, value,
                value < v->min ? "least" : "most", value < v->min ? v->min : v->max);
}

static int check_derived_parameters(Instance* m) {
  double value;
  for (unsigned i = 0; i < NVARIABLE; ++i)
    if (VARIABLES[i].role == AS_DERIVED &&
        (get_values(m, &i, 1, &value) || out_of_range(m, VARIABLES + i, value)))
      return FAILURE;
  return OK;
}

static int cannot_set(Instance* m, unsigned reference, double value) {
  if (not_a_variable(m, reference)) return 1;
  const Variable* v = VARIABLES + reference;
  const int mode = m->state.mode;
  const int is_start = v->role == AS_START && mode & (INSTANTIATED | INITIALISING);
  if (!(is_start || v->role == AS_INPUT || v->role == AS_PARAMETER ||
        (v->home == IN_STATES && mode & (EVENT | CONTINUOUS))))
    return report(m, FAILURE, v->role == AS_START ? "%s can be set only before the run starts."
                  : "%s follows from the plant's equations, so it cannot be set.", v->name);
  if (value != value || (value - value != 0 && v->role != AS_PARAMETER && v->role != AS_START))
    return report(m, FAILURE, "%s cannot be set to %s.", v->name, value != value ? "NaN" : "infinity");
  return (is_start || v->role == AS_PARAMETER) && out_of_range(m, v, value);
}

/* Call before changing the run. */
static void disturb(Instance* m) {
  end_trial(m);
  if (m->state.mode != CONTINUOUS && !m->state.run.due) ew_interrupt(&m->state.run);
}

static int set_values(Instance* m, const unsigned* references, size_t count, const double* values) {
  State* s = &m->state;
  int disturbed = 0, retuned = 0, status;
  NEED((references && values) || !count);
  for (size_t i = 0; i < count; ++i)
    if (cannot_set(m, references[i], values[i])) return FAILURE;
  for (size_t i = 0; i < count; ++i) {
    const Variable* v = VARIABLES + references[i];
    if (s->mode & (INSTANTIATED | INITIALISING)) {
      s->given[references[i]] = values[i];
      s->prepared = 0;
    } else if (*place_of(m, v) != values[i]) {
      if (!disturbed++) disturb(m);
      *place_of(m, v) = values[i];
      retuned |= v->role == AS_PARAMETER;
    }
  }
  if (!retuned) return OK;
  if ((status = ew_resume(&s->run))) return fail(m, explain(m, status));
  return check_derived_parameters(m);
}

static inline int set_input_slope(Instance* m, unsigned reference, double slope) {
  Run* r = &m->state.run;
  if (not_a_variable(m, reference)) return FAILURE;
  const Variable* v = VARIABLES + reference;
  if (v->role != AS_INPUT || slope - slope != 0)
    return report(m, FAILURE, "%s cannot take the derivative %g.", v->name, slope);
  if (m->state.mode != STEP) return OK; /* it matters only for a step */
  disturb(m);
  r->k[NU + v->index] = slope;
  r->k[NU + NRAMP + v->index] = r->t;
  m->state.has_slopes = 1;
  return OK;
}

static int exit_initialisation(Instance* m) {
  if (try_updates(m) || check_derived_parameters(m)) return fail(m, FAILURE);
  m->state.mode = m->state.steps_itself ? STEP : EVENT;
  return OK;
}

/* Seeds belong to the knowns and results to the unknowns; for the adjoint, the other way round. */
static int differentiate(Instance* m, int adjoint, const unsigned* unknowns, size_t unknown_count,
                         const unsigned* knowns, size_t known_count, const double* seeds,
                         double* results) {
  const Run* r = &m->state.run;
  const double initial = m->state.mode == INITIALISING;
  const unsigned *seeded = adjoint ? unknowns : knowns, *wanted = adjoint ? knowns : unknowns;
  const size_t seed_count = adjoint ? unknown_count : known_count;
  const size_t result_count = adjoint ? known_count : unknown_count;
  NEED(((seeded && seeds) || !seed_count) && ((wanted && results) || !result_count));
  if (FMU_EULER && !m->state.steps_itself)
    return report(m, FAILURE, "A plant with a fixed Euler step offers no derivatives here.");
  for (size_t i = 0; i < unknown_count; ++i)
    if (not_a_variable(m, unknowns[i])) return FAILURE;
  for (size_t i = 0; i < known_count; ++i) {
    if (not_a_variable(m, knowns[i])) return FAILURE;
    const Variable* v = VARIABLES + knowns[i];
    if (v->home != IN_STATES && v->home != IN_TIME && v->role != AS_INPUT && v->role != AS_PARAMETER)
      return report(m, FAILURE, "%s is not a state, an input or a parameter.", v->name);
  }
  if (refresh(m)) return FAILURE;
  memset(m->seeds, 0, sizeof m->seeds);
  for (size_t i = 0; i < seed_count; ++i) m->seeds[seeded[i]] += seeds[i];
#if FMU_VERSION == 3
  if (adjoint) ew_adjoint(&r->t, r->y, r->k, r->p, &initial, m->seeds, m->slopes);
#endif
  if (!adjoint) ew_forward(&r->t, r->y, r->k, r->p, &initial, m->seeds, m->slopes);
  for (size_t i = 0; i < result_count; ++i)
    if ((results[i] = m->slopes[wanted[i]]) != results[i])
      return report(m, FAILURE, "A derivative for %s is not a number at t = %.9g s.",
                    VARIABLES[wanted[i]].name, r->t);
  return OK;
}

/* Model Exchange. The states are the variables from FIRST_STATE on, and their rates follow. */

static int wrong_array(Instance* m, const void* array, size_t count, int needed) {
  if (m->state.steps_itself) return report(m, FAILURE, "This instance is one for Co-Simulation.");
  if (count != (size_t)needed)
    return report(m, FAILURE, "The array must have %d elements, not %lu.", needed,
                  (unsigned long)count);
  NEED(array || !count);
  return OK;
}

static int set_time(Instance* m, double t) {
  if (t - t != 0) return report(m, FAILURE, "The time cannot be set to %g.", t);
  if (m->state.steps_itself) return report(m, FAILURE, "This instance is one for Co-Simulation.");
  if (m->state.mode & (INSTANTIATED | INITIALISING))
    return set_experiment(m, 0, 0, t, 1, ew_max(t, m->state.stop_time));
  if (t == m->state.run.t) return OK;
  if (m->state.mode != CONTINUOUS) disturb(m);
  m->state.run.t = t;
  forget(m);
  return OK;
}

static int set_states(Instance* m, const double* x, size_t count) {
  if (wrong_array(m, x, count, NSTATE)) return FAILURE;
  for (int i = 0; i < NSTATE; ++i)
    if (x[i] - x[i] != 0) return cannot_set(m, FIRST_STATE + i, x[i]) ? FAILURE : OK;
  if (m->state.mode != CONTINUOUS) disturb(m);
  for (int i = 0; i < NSTATE; ++i) m->state.run.y[i] = x[i];
  forget(m);
  return OK;
}

static int get_states(Instance* m, double* x, size_t count) {
  if (wrong_array(m, x, count, NSTATE) || (m->state.mode != CONTINUOUS && refresh(m))) return FAILURE;
  for (int i = 0; i < NSTATE; ++i) x[i] = m->state.run.y[i];
  return OK;
}

static int get_nominals(Instance* m, double* nominals, size_t count) {
  if (wrong_array(m, nominals, count, NSTATE)) return FAILURE;
  for (int i = 0; i < NSTATE; ++i) nominals[i] = NOMINALS[i];
  return OK;
}

static int get_rates(Instance* m, double* rates, size_t count) {
  if (wrong_array(m, rates, count, NSTATE) || refresh(m)) return FAILURE;
  find_rates(m);
  for (int i = 0; i < NSTATE; ++i)
    if ((rates[i] = m->rates[i]) != rates[i])
      return not_a_number(m, VARIABLES[FIRST_STATE + NSTATE + i].name);
  return OK;
}

static int get_indicators(Instance* m, double* indicators, size_t count) {
  if (wrong_array(m, indicators, count, NINDICATOR) || refresh(m)) return FAILURE;
  find_indicators(m);
  for (int i = 0; i < NINDICATOR; ++i) indicators[i] = m->indicators[i];
  return OK;
}

/* Range checks and tests for equality have no indicator, so they are looked at after each step. */
static int complete_step(Instance* m, int* event) {
  Run* r = &m->state.run;
  double flags[2];
  if (check_series(m, r->t) || refresh(m)) return FAILURE;
  model_update(&r->t, r->y, r->k, r->c, r->y_try, r->k_try, flags);
  *event = 0;
  for (int i = 0; i < NM && !EW_FIXED; ++i) *event |= r->k_try[i] != r->k[K_MEMORY + i];
  return OK;
}
