/* The state of one simulation run. The model's sizes (NX, NZ, ...) are defined before this file.
 *
 * Python reads the layout of Run from this text, so each field takes eight bytes an element and
 * stands on a line of its own. Arrays have a spare element, as C allows no empty ones.
 * A Run may be copied byte for byte; then set the pointers of the copy and call ew_interrupt. */
#include <stddef.h>
#include <string.h>

#if defined(EW_PRIVATE)
#define EW_API
#elif defined(_WIN32)
#define EW_API __declspec(dllexport)
#else
#define EW_API __attribute__((visibility("default")))
#endif

enum {
  EW_OK,
  EW_PAUSED,      /* the budget of steps is spent */
  EW_LOG_FULL,    /* empty the event log and call again */
  EW_NEEDS_STIFF, /* call ew_attach with the stiff method and call again */
  EW_ALARM,       /* a range check has tripped; the run may go on */
  EW_STUCK,       /* no step is small enough, or a value is not a number: see probe */
  EW_NO_SOLUTION, /* an algebraic loop did not converge */
  EW_CHATTER,     /* the indicator `culprit` switches without end */
  EW_ENDLESS      /* updates trigger one another at one instant without end */
};

typedef struct Method Method;

typedef struct {
  /* Set by the host before ew_begin. */
  double t;
  double y[NY + 1];                 /* states, loop unknowns, then integrals since `base` */
  double k[NK + 1];                 /* inputs, ramps' slopes and anchors, then the memory */
  double p[NP + 1];
  double floor[NY + 1];             /* magnitudes below which errors count as absolute */
  double tolerance;
  double fixed_step;
  double chatter_window;            /* too short a time for EW_CHATTER_EVENTS events */
  long long continued;              /* the samples due at t were taken by an earlier run */
  const double* track_times[NU + 1];
  const double* track_values[NU + 1];
  long long track_count[NU + 1];    /* 0 where the host writes the input into k itself */
  double track_period[NU + 1];
  const double* row_times;
  double* rows;                     /* row_count x NROW */
  long long row_count;
  double* events;                   /* event_room x (time, discrete, value, previous) */
  long long event_room;
  void* explicit_work;
  void* stiff_work;
  const Method* stiff_method;

  /* Results. */
  double total[NTOTAL + 1];         /* integrals up to `base` */
  long long rows_written;
  long long event_count;
  long long steps;
  long long stiff_steps;
  long long rejections;
  long long crossings;
  long long culprit;
  double probe_t;
  double probe[NY + 1];

  /* What the model's functions derive. */
  double c[NC + 1];                 /* from parameters */
  double clocks[2 * NCLOCK + 1];    /* period and offset of each */
  double h[NH + 1];                 /* from what holds between two instants */
  double steady[NS + 1];            /* integrands that hold */
  double g[NG + 1];                 /* indicators at t; one that turns negative is an event */

  /* Progress. The integrator counts time from `base`, to keep its digits late in a year. */
  long long due;                    /* the instant t is still to be processed */
  long long fresh;                  /* the integrator must restart */
  double base;
  double tau;
  double step_end;
  double horizon;
  double next_break;
  long long cursor[NU + 1];
  double cycle[NU + 1];
  double next_stamp[NU + 1];
  double next_tick[NCLOCK + 1];     /* counted in periods */
  double travelled[NY + 1];         /* sum of each integral's absolute changes */
  double h_next;
  double error_before;
  double chatter_since;
  double misses;                    /* recent steps that met a NaN */
  long long unsolved;               /* the last of them was a loop without a solution */
  long long repeats;                /* crossings in a row of one indicator, almost at once */
  double last_crossing;
  double y_loop[NY + 1];            /* the last solution of the loops, as the next guess */
  long long steps_since_restart;
  long long stiff;
  long long stiffness;
  long long patience;
  double explicit_h;
  double trial_time;
  long long trial_steps;

  /* Scratch. */
  double y_end[NY + 1];
  double y_try[NY + 1];
  double g_mid[NG + 1];
  double g_end[NG + 1];
  double g_try[NG + 1];
  double g_hit[NG + 1];
  double k_try[NK + 1];
  double h_try[NH + 1];
  double steady_try[NS + 1];
  double d_before[ND + 1];
  double newton[5 * NZ + 1];
} Run;

typedef void (*Rates)(Run* r, double tau, const double* y, double* rates);

/* A way of stepping from (r->tau, r->y). `step` sets r->step_end and r->y_end. */
struct Method {
  size_t (*size)(void);
  void (*open)(void* work);
  void (*restart)(void* work, Run* r);
  int (*step)(void* work, Run* r, Rates rates);
  void (*at)(void* work, double tau, double* y, int with_integrals);
};

#define EW_COPY(to, from, count) memcpy(to, from, (count) * sizeof(double))

static inline double ew_max(double a, double b) { return a > b ? a : b; }
static inline double ew_min(double a, double b) { return a < b ? a : b; }

/* Times closer than this differ only by rounding. */
static inline double ew_slack(double t) { return 4e-15 * fabs(t); }
