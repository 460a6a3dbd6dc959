/* The functions in which FMI 2.0 and 3.0 differ by name only. */

#define FUNCTION(name, modes, action, ...)      \
  FMI(Status) name(void* instance, __VA_ARGS__) { \
    ENTER(modes);                               \
    return action;                              \
  }
#define TRANSITION(name, modes, action) \
  FMI(Status) name(void* instance) {    \
    ENTER(modes);                       \
    return action;                      \
  }

TRANSITION(FMI(ExitInitializationMode), INITIALISING, exit_initialisation(m))
TRANSITION(FMI(EnterEventMode), EVENT | CONTINUOUS, enter_event_mode(m))
TRANSITION(FMI(EnterContinuousTimeMode), EVENT, enter_continuous_mode(m))
TRANSITION(FMI(Terminate), RUNNING, (m->state.mode = ENDED, OK))
TRANSITION(FMI(Reset), ANY_MODE, reset(m))

FUNCTION(GET_STATE, ANY_MODE, save_state(m, saved), void** saved)
FUNCTION(SET_STATE, ANY_MODE, restore_state(m, saved), void* saved)
FUNCTION(FREE_STATE, ANY_MODE, free_state(saved), void** saved)
FUNCTION(STATE_SIZE, ANY_MODE, serial_size(m, saved, size), void* saved, size_t* size)
FUNCTION(SERIALISE, ANY_MODE, serialise(m, saved, bytes, size), void* saved, FMI(Byte) bytes[],
         size_t size)
FUNCTION(DESERIALISE, ANY_MODE, deserialise(m, bytes, size, saved), const FMI(Byte) bytes[],
         size_t size, void** saved)

FUNCTION(FMI(SetTime), SETTABLE, set_time(m, t), double t)
FUNCTION(FMI(SetContinuousStates), EVENT | CONTINUOUS, set_states(m, x, count), const double x[],
         size_t count)
FUNCTION(FMI(GetContinuousStates), EVALUATED, get_states(m, x, count), double x[], size_t count)
FUNCTION(FMI(GetNominalsOfContinuousStates), ANY_MODE, get_nominals(m, x, count), double x[],
         size_t count)
FUNCTION(GET_RATES, EVALUATED, get_rates(m, rates, count), double rates[], size_t count)
FUNCTION(FMI(GetEventIndicators), EVALUATED, get_indicators(m, z, count), double z[], size_t count)

FMI(Status) FMI(CompletedIntegratorStep)(void* instance, FMI(Boolean) final, FMI(Boolean)* event,
                                         FMI(Boolean)* terminate) {
  int due = 0;
  ENTER(CONTINUOUS);
  NEED(event && terminate);
  const int status = complete_step(m, &due);
  *event = due;
  *terminate = 0;
  return status;
}
