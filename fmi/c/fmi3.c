/* The functions of FMI 3.0. */
#include "fmi3Functions.h"

#define SETTABLE (INSTANTIATED | INITIALISING | RUNNING)
#define EVALUATED (INITIALISING | RUNNING | ENDED | FAILED)

typedef const fmi3ValueReference* References;

static void tell_host(Instance* m, int status, const char* category, const char* message) {
  ((fmi3LogMessageCallback)m->logger)(m->environment, (fmi3Status)status, category, message);
}

const char* fmi3GetVersion(void) { return fmi3Version; }

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          fmi3Boolean visible, fmi3Boolean logging,
                                          fmi3InstanceEnvironment environment,
                                          fmi3LogMessageCallback log) {
  return create(name, token, 0, logging, (void (*)(void))log, environment, NULL);
}

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         fmi3Boolean visible, fmi3Boolean logging,
                                         fmi3Boolean event_mode, fmi3Boolean early_return,
                                         References intermediate, size_t intermediate_count,
                                         fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback log,
                                         fmi3IntermediateUpdateCallback update) {
  return create(name, token, 1, logging, (void (*)(void))log, environment,
                event_mode ? "This FMU handles its events itself, so it has no Event Mode." : NULL);
}

fmi3Instance fmi3InstantiateScheduledExecution(fmi3String name, fmi3String token, fmi3String resources,
                                               fmi3Boolean visible, fmi3Boolean logging,
                                               fmi3InstanceEnvironment environment,
                                               fmi3LogMessageCallback log,
                                               fmi3ClockUpdateCallback clock,
                                               fmi3LockPreemptionCallback lock,
                                               fmi3UnlockPreemptionCallback unlock) {
  return create(name, token, 0, logging, (void (*)(void))log, environment,
                "This FMU does not offer Scheduled Execution.");
}

void fmi3FreeInstance(fmi3Instance instance) { release(instance); }

fmi3Status fmi3SetDebugLogging(fmi3Instance instance, fmi3Boolean on, size_t count,
                               const fmi3String categories[]) {
  ENTER(ANY_MODE);
  return choose_logging(m, on, count, categories);
}

fmi3Status fmi3EnterInitializationMode(fmi3Instance instance, fmi3Boolean has_tolerance,
                                       fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean has_stop, fmi3Float64 stop) {
  ENTER(INSTANTIATED);
  if (set_experiment(m, has_tolerance, tolerance, start, has_stop, stop)) return FAILURE;
  m->state.mode = INITIALISING;
  return OK;
}

#define SAME_COUNT(a, b) \
  if ((a) != (b)) return report(m, FAILURE, "%s needs one value for each reference.", __func__)

fmi3Status fmi3GetFloat64(fmi3Instance instance, References references, size_t count,
                          fmi3Float64 values[], size_t value_count) {
  ENTER(ANY_MODE);
  SAME_COUNT(count, value_count);
  return get_values(m, references, count, values);
}

fmi3Status fmi3SetFloat64(fmi3Instance instance, References references, size_t count,
                          const fmi3Float64 values[], size_t value_count) {
  ENTER(SETTABLE);
  SAME_COUNT(count, value_count);
  return set_values(m, references, count, values);
}

#define NO_SUCH(function, ...)                                                                      \
  fmi3Status function(fmi3Instance instance, References references, size_t count, __VA_ARGS__) {    \
    ENTER(ANY_MODE);                                                                                \
    return count ? report(m, FAILURE, "%s: all variables of this FMU are Float64.", __func__) : OK; \
  }
#define NO_SUCH_TYPE(type)                                      \
  NO_SUCH(fmi3Get##type, fmi3##type values[], size_t value_count) \
  NO_SUCH(fmi3Set##type, const fmi3##type values[], size_t value_count)
NO_SUCH_TYPE(Float32)
NO_SUCH_TYPE(Int8)
NO_SUCH_TYPE(UInt8)
NO_SUCH_TYPE(Int16)
NO_SUCH_TYPE(UInt16)
NO_SUCH_TYPE(Int32)
NO_SUCH_TYPE(UInt32)
NO_SUCH_TYPE(Int64)
NO_SUCH_TYPE(UInt64)
NO_SUCH_TYPE(Boolean)
NO_SUCH_TYPE(String)
NO_SUCH(fmi3GetBinary, size_t sizes[], fmi3Binary values[], size_t value_count)
NO_SUCH(fmi3SetBinary, const size_t sizes[], const fmi3Binary values[], size_t value_count)
NO_SUCH(fmi3GetClock, fmi3Clock values[])
NO_SUCH(fmi3SetClock, const fmi3Clock values[])
NO_SUCH(fmi3GetIntervalDecimal, fmi3Float64 intervals[], fmi3IntervalQualifier qualifiers[])
NO_SUCH(fmi3GetIntervalFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[],
        fmi3IntervalQualifier qualifiers[])
NO_SUCH(fmi3GetShiftDecimal, fmi3Float64 shifts[])
NO_SUCH(fmi3GetShiftFraction, fmi3UInt64 counters[], fmi3UInt64 resolutions[])
NO_SUCH(fmi3SetIntervalDecimal, const fmi3Float64 intervals[])
NO_SUCH(fmi3SetIntervalFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])
NO_SUCH(fmi3SetShiftDecimal, const fmi3Float64 shifts[])
NO_SUCH(fmi3SetShiftFraction, const fmi3UInt64 counters[], const fmi3UInt64 resolutions[])

#define DERIVATIVE(function, adjoint)                                                             \
  fmi3Status function(fmi3Instance instance, References unknowns, size_t unknown_count,           \
                      References knowns, size_t known_count, const fmi3Float64 seeds[],           \
                      size_t seed_count, fmi3Float64 results[], size_t result_count) {            \
    ENTER(EVALUATED);                                                                             \
    SAME_COUNT(seed_count, adjoint ? unknown_count : known_count);                                \
    if (result_count < (adjoint ? known_count : unknown_count))                                   \
      return report(m, FAILURE, "%s has too little room for its result.", __func__);              \
    return differentiate(m, adjoint, unknowns, unknown_count, knowns, known_count, seeds, results); \
  }
DERIVATIVE(fmi3GetDirectionalDerivative, 0)
DERIVATIVE(fmi3GetAdjointDerivative, 1)

fmi3Status fmi3UpdateDiscreteStates(fmi3Instance instance, fmi3Boolean* again, fmi3Boolean* terminate,
                                    fmi3Boolean* nominals_changed, fmi3Boolean* states_changed,
                                    fmi3Boolean* has_next, fmi3Float64* next) {
  int changed = 0;
  ENTER(EVENT);
  NEED(again && terminate && nominals_changed && states_changed && has_next && next);
  const int status = update_discrete_states(m, &changed, next);
  *again = *terminate = *nominals_changed = fmi3False;
  *states_changed = changed;
  *has_next = status < FAILURE && *next < INFINITY;
  return status;
}

#define COUNT(function, value)                                \
  fmi3Status function(fmi3Instance instance, size_t* count) { \
    ENTER(ANY_MODE);                                          \
    NEED(count);                                              \
    *count = value;                                           \
    return OK;                                                \
  }
COUNT(fmi3GetNumberOfEventIndicators, NINDICATOR)
COUNT(fmi3GetNumberOfContinuousStates, NSTATE)

fmi3Status fmi3DoStep(fmi3Instance instance, fmi3Float64 from, fmi3Float64 length, fmi3Boolean final,
                      fmi3Boolean* event, fmi3Boolean* terminate, fmi3Boolean* early,
                      fmi3Float64* reached) {
  ENTER(STEP);
  NEED(event && terminate && early && reached);
  const int status = do_step(m, from, length);
  *event = *terminate = *early = fmi3False;
  *reached = status < FAILURE ? from + length : m->state.run.t;
  return status;
}

fmi3Status fmi3EnterConfigurationMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3ExitConfigurationMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3EvaluateDiscreteStates(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3EnterStepMode(fmi3Instance instance) { UNSUPPORTED; }
fmi3Status fmi3ActivateModelPartition(fmi3Instance instance, fmi3ValueReference clock, fmi3Float64 t) {
  UNSUPPORTED;
}
fmi3Status fmi3GetOutputDerivatives(fmi3Instance instance, References references, size_t count,
                                    const fmi3Int32 orders[], fmi3Float64 values[],
                                    size_t value_count) {
  UNSUPPORTED;
}
fmi3Status fmi3GetNumberOfVariableDependencies(fmi3Instance instance, fmi3ValueReference reference,
                                               size_t* count) {
  UNSUPPORTED;
}
fmi3Status fmi3GetVariableDependencies(fmi3Instance instance, fmi3ValueReference dependent,
                                       size_t indices[], fmi3ValueReference independents[],
                                       size_t their_indices[], fmi3DependencyKind kinds[],
                                       size_t count) {
  UNSUPPORTED;
}

/* What alike.c calls its functions here. */
#define FMI(name) fmi3##name
#define GET_STATE fmi3GetFMUState
#define SET_STATE fmi3SetFMUState
#define FREE_STATE fmi3FreeFMUState
#define STATE_SIZE fmi3SerializedFMUStateSize
#define SERIALISE fmi3SerializeFMUState
#define DESERIALISE fmi3DeserializeFMUState
#define GET_RATES fmi3GetContinuousStateDerivatives
