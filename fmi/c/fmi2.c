/* The functions of FMI 2.0. */
#include "fmi2Functions.h"

#define SETTABLE (INSTANTIATED | INITIALISING | RUNNING)
#define EVALUATED (INITIALISING | RUNNING | ENDED | FAILED)

/* FMI 2 reads a message as a format, in which % and # are doubled. */
static void tell_host(Instance* m, int status, const char* category, const char* message) {
  char format[2048], *end = format;
  for (; *message; ++message) {
    if (*message == '%' || *message == '#') *end++ = *message;
    *end++ = *message;
  }
  *end = 0;
  ((fmi2CallbackLogger)m->logger)(m->environment, m->name, (fmi2Status)status, category, format);
}

const char* fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char* fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions* host, fmi2Boolean visible,
                              fmi2Boolean logging) {
  const int known = type == fmi2CoSimulation || type == fmi2ModelExchange;
  return create(name, guid, type == fmi2CoSimulation, logging,
                host ? (void (*)(void))host->logger : NULL, host ? host->componentEnvironment : NULL,
                known ? NULL : "The type is neither Model Exchange nor Co-Simulation.");
}

void fmi2FreeInstance(fmi2Component instance) { release(instance); }

fmi2Status fmi2SetDebugLogging(fmi2Component instance, fmi2Boolean on, size_t count,
                               const fmi2String categories[]) {
  ENTER(ANY_MODE);
  return choose_logging(m, on, count, categories);
}

fmi2Status fmi2SetupExperiment(fmi2Component instance, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
  ENTER(INSTANTIATED);
  return set_experiment(m, has_tolerance, tolerance, start, has_stop, stop);
}

fmi2Status fmi2EnterInitializationMode(fmi2Component instance) {
  ENTER(INSTANTIATED);
  m->state.mode = INITIALISING;
  return OK;
}

fmi2Status fmi2GetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       fmi2Real values[]) {
  ENTER(ANY_MODE);
  return get_values(m, references, count, values);
}

fmi2Status fmi2SetReal(fmi2Component instance, const fmi2ValueReference references[], size_t count,
                       const fmi2Real values[]) {
  ENTER(SETTABLE);
  return set_values(m, references, count, values);
}

#define NO_SUCH_TYPE(function, type)                                                              \
  fmi2Status function(fmi2Component instance, const fmi2ValueReference references[], size_t count, \
                      type values[]) {                                                            \
    ENTER(ANY_MODE);                                                                              \
    return count ? report(m, FAILURE, "%s: all variables of this FMU are Real.", __func__) : OK;  \
  }
NO_SUCH_TYPE(fmi2GetInteger, fmi2Integer)
NO_SUCH_TYPE(fmi2GetBoolean, fmi2Boolean)
NO_SUCH_TYPE(fmi2GetString, fmi2String)
NO_SUCH_TYPE(fmi2SetInteger, const fmi2Integer)
NO_SUCH_TYPE(fmi2SetBoolean, const fmi2Boolean)
NO_SUCH_TYPE(fmi2SetString, const fmi2String)

fmi2Status fmi2GetDirectionalDerivative(fmi2Component instance, const fmi2ValueReference unknowns[],
                                        size_t unknown_count, const fmi2ValueReference knowns[],
                                        size_t known_count, const fmi2Real seeds[],
                                        fmi2Real results[]) {
  ENTER(EVALUATED);
  return differentiate(m, 0, unknowns, unknown_count, knowns, known_count, seeds, results);
}

fmi2Status fmi2NewDiscreteStates(fmi2Component instance, fmi2EventInfo* info) {
  ENTER(EVENT);
  NEED(info);
  memset(info, 0, sizeof *info);
  const int status =
      update_discrete_states(m, &info->valuesOfContinuousStatesChanged, &info->nextEventTime);
  info->nextEventTimeDefined = status < FAILURE && info->nextEventTime < INFINITY;
  return status;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component instance, const fmi2ValueReference references[],
                                       size_t count, const fmi2Integer orders[],
                                       const fmi2Real values[]) {
  ENTER(INSTANTIATED | INITIALISING | STEP);
  NEED((references && orders && values) || !count);
  for (size_t i = 0; i < count; ++i) {
    if (orders[i] != 1 && values[i] != 0)
      return report(m, FAILURE, "Inputs are linear within a step, so they take no derivative of "
                    "order %d.", orders[i]);
    if (orders[i] == 1 && set_input_slope(m, references[i], values[i])) return FAILURE;
  }
  return OK;
}

fmi2Status fmi2DoStep(fmi2Component instance, fmi2Real from, fmi2Real length, fmi2Boolean final) {
  ENTER(STEP);
  return do_step(m, from, length);
}

fmi2Status fmi2GetRealStatus(fmi2Component instance, const fmi2StatusKind kind, fmi2Real* value) {
  ENTER(STEP | ENDED | FAILED);
  NEED(value);
  *value = m->state.run.t;
  return kind == fmi2LastSuccessfulTime ? OK : DISCARD;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component instance, const fmi2StatusKind kind,
                                fmi2Boolean* value) {
  ENTER(STEP | ENDED | FAILED);
  NEED(value);
  *value = fmi2False;
  return kind == fmi2Terminated ? OK : DISCARD;
}

#define NO_SUCH_STATUS(function, type)                                                  \
  fmi2Status function(fmi2Component instance, const fmi2StatusKind kind, type* value) { \
    return instance ? DISCARD : FAILURE;                                                \
  }
NO_SUCH_STATUS(fmi2GetStatus, fmi2Status)
NO_SUCH_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_SUCH_STATUS(fmi2GetStringStatus, fmi2String)

fmi2Status fmi2CancelStep(fmi2Component instance) { UNSUPPORTED; }
fmi2Status fmi2GetRealOutputDerivatives(fmi2Component instance, const fmi2ValueReference references[],
                                        size_t count, const fmi2Integer orders[], fmi2Real values[]) {
  UNSUPPORTED;
}

/* What alike.c calls its functions here. */
#define FMI(name) fmi2##name
#define GET_STATE fmi2GetFMUstate
#define SET_STATE fmi2SetFMUstate
#define FREE_STATE fmi2FreeFMUstate
#define STATE_SIZE fmi2SerializedFMUstateSize
#define SERIALISE fmi2SerializeFMUstate
#define DESERIALISE fmi2DeSerializeFMUstate
#define GET_RATES fmi2GetDerivatives
