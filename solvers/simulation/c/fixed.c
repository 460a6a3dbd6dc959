/* One step of fixed length: explicit Euler (NSTAGES 1) or the classical Runge-Kutta rule (4). */

typedef struct {
  double y0[NY + 1];
  double slope[NSTAGES][NY + 1];
  double length;
} Stepper;

static size_t stepper_size(void) { return sizeof(Stepper); }
static void stepper_open(void* work) { (void)work; }
static void stepper_restart(void* work, Run* r) { ((Stepper*)work)->length = r->horizon - r->base; }

static inline void stepper_at(void* work, double tau, double* y, int with_integrals) {
  const Stepper* s = work;
  (void)with_integrals;
#if NSTAGES == 1
  for (int i = 0; i < NY; ++i) y[i] = s->y0[i] + tau * s->slope[0][i];
#else
  const double theta = tau / s->length, middle = theta * (1 - 2 * theta / 3);
  const double last = theta * (2 * theta / 3 - 0.5), first = 1 - 2 * middle - last;
  for (int i = 0; i < NY; ++i)
    y[i] = s->y0[i] + tau * (first * s->slope[0][i] + middle * (s->slope[1][i] + s->slope[2][i]) +
                             last * s->slope[3][i]);
#endif
}

static inline int stepper_step(void* work, Run* r, Rates rates) {
  Stepper* s = work;
  double sum = 0;
  EW_COPY(s->y0, r->y, NY);
  for (int stage = 0; stage < NSTAGES; ++stage) {
    const double tau = s->length * (stage == 3 ? 1 : stage ? 0.5 : 0);
    for (int i = 0; i < NX + NZ; ++i)
      r->y_try[i] = s->y0[i] + (stage ? tau * s->slope[stage - 1][i] : 0);
    if (!solve_loops(r, r->base + tau, r->y_try)) return EW_NO_SOLUTION;
    rates(r, tau, r->y_try, s->slope[stage]);
    for (int i = NX; i < NX + NZ; ++i) s->slope[stage][i] = 0;
  }
  stepper_at(s, s->length, r->y_end, 1);
  r->step_end = s->length;
  for (int i = 0; i < NY; ++i) sum += r->y_end[i];
  if (sum - sum == 0) return EW_OK;
  r->probe_t = r->base + (NSTAGES > 1 ? s->length : 0);
  EW_COPY(r->probe, r->y_try, NX + NZ);
  return EW_STUCK;
}
