/* The types of the tables that describe one plant. The tables themselves follow this file. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { IN_TIME, IN_STATES, IN_RATES, IN_KNOWNS, IN_PARAMETERS, IN_ROW, IN_INDICATORS };
enum { AS_RESULT, AS_START, AS_INPUT, AS_PARAMETER, AS_DERIVED };

/* A variable's value reference is its place in the table VARIABLES. */
typedef struct {
  const char* name;
  int home; /* IN_..., the array that holds it */
  int index;
  int role; /* AS_..., what the host may do with it */
  double sign;
  double start;
  double min;
  double max;
} Variable;

/* An embedded series, for the input at `index`. It is defined from times[0] to `end`. */
typedef struct {
  const char* name;
  int index;
  const double* times;
  const double* values;
  long long count;
  double period;
  double end;
} Series;

typedef struct {
  const char* subject;
  const char* advice;
  int only_warns;
} Check;

const Method* ew_stiff_method(void);

/* From (t, y, k, p), the start values of y and of the discrete variables. */
void ew_start(const double*, const double*, const double*, const double*, double*, double*);

/* Both take (t, y, k, p, 1 during initialisation, a seed for each variable). */
void ew_forward(const double*, const double*, const double*, const double*, const double*,
                const double*, double*);
void ew_adjoint(const double*, const double*, const double*, const double*, const double*,
                const double*, double*);
