/* Drives one of CasADi's generated integrators a step at a time. EW_METHOD is casadi_erk or
 * casadi_rosenbrock; its runtime, and casadi_describe with its tables, come before this file. */

typedef struct {
  struct casadi_ivp_data d; /* first, so that CasADi's calls lead back here */
  struct casadi_ivp_prob p;
  MethodProblem pe;
  MethodData e;
  Run* run;
  double w[1];
} Stepper;

static inline void combine(double* restrict y, const double* restrict y0, const double* restrict U,
                           const double* restrict weight, const int stages, const int n) {
  for (int i = 0; i < n; ++i) {
    double sum = 0;
#pragma GCC unroll 8
    for (int j = 0; j < stages; ++j) sum += weight[j] * U[j * NY + i];
    y[i] = (y0 ? y0[i] : 0) + sum;
  }
}

/* Within a few per cent, which is all that step control needs: the bits of a double are close to
 * its logarithm. Unlike the C library's pow, it is quick and the same on every system. */
static inline double ew_rough_power(double base, double exponent) {
  const double one = (1023 - 0.045) * 4503599627370496.0; /* the bits of 1, less the mean bias */
  long long bits;
  memcpy(&bits, &base, sizeof bits);
  bits = (long long)(one + exponent * ((double)bits - one));
  memcpy(&base, &bits, sizeof bits);
  return base;
}

/* No rate reads an integral, so only the stage that becomes the result needs them. */
static void ew_stage_argument(struct casadi_ivp_data* d, casadi_int stage) {
  const double* a = d->prob->a + stage * NSTAGES;
#define EW_STAGE(i) \
  case i: combine(d->y_stage, d->y0, d->U, a, i, i == NSTAGES - 1 ? NY : NX + NZ); break;
  switch (stage) {
    EW_STAGE(0) EW_STAGE(1) EW_STAGE(2) EW_STAGE(3) EW_STAGE(4) EW_STAGE(5) EW_STAGE(6)
#if NSTAGES > 7
    EW_STAGE(7)
#endif
  }
}

/* The worst error counts, not the mean, so that a plant's size does not dilute it. An integral's
 * error is weighed against a thousandth of all that it has gathered. */
static double ew_error_norm(struct casadi_ivp_data* d) {
  Run* r = ((Stepper*)d)->run;
  double* restrict error = d->y_stage;
  const double *y = d->y, *y0 = d->y0;
  double worst = 0, sum = 0;
  combine(error, NULL, d->U, d->prob->m_err, NSTAGES, NCONTROLLED);
  for (int i = 0; i < NX + NZ; ++i)
    error[i] = fabs(error[i]) / (r->floor[i] + ew_max(fabs(y[i]), fabs(y0[i])));
  for (int i = NX + NZ; i < NCONTROLLED; ++i)
    error[i] = fabs(error[i]) / (r->floor[i] * (1 + d->h) + fabs(y[i] - y0[i]) +
                                 1e-3 * (r->travelled[i] + fabs(y0[i])));
  for (int i = 0; i < NCONTROLLED; ++i) {
    worst = ew_max(error[i], worst);
    sum += error[i];
  }
  if (sum - sum == 0) return worst / r->tolerance;
  r->misses += 1;
  return sum;
}

static size_t stepper_size(void) {
  Stepper s;
  casadi_int unused = 0, doubles = 0;
  casadi_describe(&s.p, &s.pe);
  casadi_ivp_work(&s.p, &unused, &unused, &unused, &doubles);
#ifdef EW_STIFF
  casadi_rosenbrock_work(&s.pe, &unused, &unused, &unused, &doubles);
#endif
  return sizeof s + (size_t)doubles * sizeof(double);
}

static void stepper_open(void* work) {
  Stepper* s = work;
  double* w = s->w;
  casadi_describe(&s->p, &s->pe);
  s->p.max_num_steps = 1LL << 62;
  s->d.prob = &s->p;
  casadi_ivp_set_work(&s->d, NULL, NULL, NULL, &w);
  s->e.prob = &s->pe;
  s->e.nom = NULL;
#ifdef EW_STIFF
  casadi_rosenbrock_set_work(&s->e, NULL, NULL, NULL, &w);
#endif
}

static void stepper_restart(void* work, Run* r) {
  Stepper* s = work;
  s->run = r;
  s->p.reltol = s->p.abstol = r->tolerance;
  /* An equation in time may hide a pulse that no state announces. */
  s->p.h_max = EW_TIMED ? 1000 * r->chatter_window : 0;
  EW_COPY(s->d.y, r->y, NY);
  casadi_ivp_reset(&s->d, 0, NULL, 1);
  s->d.h_next = r->h_next;
  s->d.err_prev = r->error_before;
  casadi_ivp_advance(&s->d, r->horizon - r->base, r->horizon - r->base, 0);
  s->d.pause = 1;
}

#ifndef EW_STIFF
/* Whether stability limited the last step. The last two stages share a time, so their difference
 * gives h times the dominant eigenvalue (Hairer and Wanner, 1996, IV.2). */
static int at_stability_limit(const struct casadi_ivp_data* d) {
  const double *last = d->prob->a + 6 * NSTAGES, *before = last - NSTAGES;
  double rates = 0, states = 0;
  for (int i = 0; i < NX; ++i) {
    double dy = 0, dk = d->U[6 * NY + i] - d->U[5 * NY + i];
    for (int j = 0; j < 6; ++j) dy += (last[j] - before[j]) * d->U[j * NY + i];
    rates += dk * dk;
    states += dy * dy;
  }
  return rates > 2.25 * states;
}
#endif

static inline int stepper_step(void* work, Run* r, Rates rates) {
  Stepper* s = work;
  struct casadi_ivp_data* d = &s->d;
  const casadi_int rejected = d->n_reject;
  s->p.h_min = 1e-16 + ew_slack(d->t);
  while (EW_METHOD(d, &s->e)) {
    if (d->task == IVP_EVAL_RHS) rates(r, d->t_arg, d->y_arg, d->res);
    else if (d->task == IVP_STEP_CONTROL) casadi_ivp_control(d);
#ifdef EW_STIFF
    else if (d->task == IVP_EVAL_JAC) {
      const double t = r->base + d->t_arg;
      const double* arg[] = {&t, d->y_arg, d->y_arg + NX, r->h, NULL};
      double* res[IVP_NUM_JAC];
      for (int i = 0; i < IVP_NUM_JAC; ++i) res[i] = d->jac + s->p.jac_off[i];
      model_jacobian(arg, res);
      /* An infinite slope, as of a root at zero, would spoil the whole step. */
      for (casadi_int i = 0; i < s->p.nnz_jac; ++i)
        if (d->jac[i] - d->jac[i] != 0) d->jac[i] = 0;
    }
#endif
    else d->fail = 1;
  }
  r->rejections += d->n_reject - rejected;
  if (d->status == IVP_INIT_FAILED) return EW_NO_SOLUTION;
  if (d->status != IVP_SUCCESS || r->misses > 200 || d->h_next < s->p.h_min) return EW_STUCK;
  r->step_end = d->t;
  r->h_next = d->h_next;
  r->error_before = d->err_prev;
  EW_COPY(r->y_end, d->y, NY);
#ifndef EW_STIFF
  if (r->steps_since_restart > 5) r->stiffness += at_stability_limit(d) ? 1 : -(r->stiffness > 0);
#endif
  return EW_OK;
}

static inline void stepper_at(void* work, double tau, double* y, int with_integrals) {
  struct casadi_ivp_data* d = work;
  const double theta = (tau - d->t0) / d->h, *dense = d->prob->m_dense;
  double weight[NSTAGES] = {0};
  for (int q = NDENSE - 1; q >= 0; --q)
    for (int j = 0; j < NSTAGES; ++j) weight[j] = (weight[j] + dense[q * NSTAGES + j]) * theta;
  if (with_integrals) combine(y, d->y0, d->U, weight, NSTAGES, NY);
  else combine(y, d->y0, d->U, weight, NSTAGES, NX + NZ);
}

#ifdef EW_STIFF
EW_API const Method* ew_stiff_method(void) {
  static const Method method = {stepper_size, stepper_open, stepper_restart, stepper_step,
                                stepper_at};
  return &method;
}
#endif
