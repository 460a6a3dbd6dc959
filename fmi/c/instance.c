/* An instance of the plant: its life, its log and its saved states, for either version of FMI. */

enum { OK, WARNING, DISCARD, FAILURE }; /* the status codes of both versions */
enum { INSTANTIATED = 1, INITIALISING = 2, EVENT = 4, CONTINUOUS = 8, STEP = 16, ENDED = 32,
       FAILED = 64, RUNNING = EVENT | CONTINUOUS | STEP, ANY_MODE = 127 };
enum { LOG_ROOM = 64 + 2 * NLOGGED };

/* All that a saved state holds.
 *
 * Updates that are due at the present time wait until time moves on, so that they see the inputs
 * that the host sets for it. To be read before that, they are run on trial: `untried` keeps what
 * to go back to if an input then changes. */
typedef struct {
  char token[sizeof FMU_TOKEN];
  int mode;
  int steps_itself;
  int prepared; /* `run` follows from `given` */
  int on_trial;
  int alarmed;
  int has_slopes; /* an input was given a derivative for the next step */
  double start_time;
  double stop_time;
  double tolerance;
  double given[NVARIABLE];
  double event_time; /* the last event, from which an Euler step takes its slope */
  double event_y[NY + 1];
  Run run;
  Run untried;
} State;

typedef struct Instance Instance;
struct Instance {
  State state;
  char* name;
  void* environment;
  void (*logger)(void);
  int logs_events;
  int warned[NCHECK + 1];
  int held_known, loops_known, row_known, rates_known;
  void *explicit_work, *stiff_work;
  double row[NVALUE + 1];
  double rates[NY + 1];
  double indicators[NG + 1];
  double seeds[NVARIABLE];
  double slopes[NVARIABLE];
  double events[4 * LOG_ROOM];
};

static void tell_host(Instance* m, int status, const char* category, const char* message);

static int report(Instance* m, int status, const char* format, ...) {
  char message[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (m->logger)
    tell_host(m, status,
              status == OK ? "logEvents" : status == WARNING ? "logStatusWarning" : "logStatusError",
              message);
  return status;
}

static int refuses(Instance* m, int modes, const char* function) {
  static const char* const where[] = {
      "before initialisation", "in Initialization Mode", "in Event Mode", "in Continuous-Time Mode",
      "between the steps of a co-simulation", "after termination",
      "after a failure: reset the instance or restore a state"};
  int bit = 0;
  if (!m) return 1;
  if (m->state.mode & modes) return 0;
  while (m->state.mode >> (bit + 1)) ++bit;
  return report(m, FAILURE, "%s cannot be called %s.", function, where[bit]);
}

#define ENTER(modes)     \
  Instance* m = instance; \
  if (refuses(m, modes, __func__)) return FAILURE
#define NEED(pointer) \
  if (!(pointer)) return report(m, FAILURE, "%s was given a null pointer.", __func__)
#define UNSUPPORTED \
  return instance ? report(instance, FAILURE, "This FMU does not offer %s.", __func__) : FAILURE

static void forget(Instance* m) { m->loops_known = m->row_known = m->rates_known = 0; }

/* Point a run at this instance's memory, or with no instance at nothing. */
static void link_run(Instance* m, Run* r) {
  r->explicit_work = m ? m->explicit_work : NULL;
  r->stiff_work = m ? m->stiff_work : NULL;
#if !EW_FIXED
  r->stiff_method = r->stiff_work ? ew_stiff_method() : NULL;
#endif
  r->events = m ? m->events : NULL;
  r->event_room = m && m->logs_events ? LOG_ROOM : 0;
  r->event_count = 0;
  for (const Series* s = SERIES; s->name; ++s) {
    r->track_times[s->index] = m ? s->times : NULL;
    r->track_values[s->index] = m ? s->values : NULL;
  }
}

static void link_state(Instance* m, State* state) {
  link_run(m, &state->run);
  link_run(m, &state->untried);
}

static int reset(Instance* m) {
  State* s = &m->state;
  const int steps_itself = s->steps_itself;
  memset(s, 0, sizeof *s);
  memset(m->warned, 0, sizeof m->warned);
  memcpy(s->token, FMU_TOKEN, sizeof FMU_TOKEN);
  s->mode = INSTANTIATED;
  s->steps_itself = steps_itself;
  s->start_time = s->stop_time = FMU_START_TIME;
  s->tolerance = FMU_TOLERANCE;
  for (int i = 0; i < NVARIABLE; ++i) s->given[i] = VARIABLES[i].start;
  return OK;
}

static void release(Instance* m) {
  if (!m) return;
  free(m->name);
  free(m->explicit_work);
  free(m->stiff_work);
  free(m);
}

/* `refusal` is a reason not to, if the caller has found one. */
static Instance* create(const char* name, const char* token, int steps_itself, int logs_events,
                        void (*logger)(void), void* environment, const char* refusal) {
  Instance* m = calloc(1, sizeof *m);
  if (!m) return NULL;
  if (!name || !*name) name = "?", refusal = "The instance needs a name.";
  if (!token || strcmp(token, FMU_TOKEN))
    refusal = "The token (GUID) is not this binary's. Use the model description from the same FMU.";
  m->name = malloc(strlen(name) + 1);
  m->explicit_work = calloc(1, ew_work_size(NULL));
  if (m->name && m->explicit_work) {
    strcpy(m->name, name);
    m->logger = logger;
    m->environment = environment;
    m->logs_events = logs_events;
    m->state.steps_itself = steps_itself;
    ew_attach(&m->state.run, NULL, m->explicit_work);
    reset(m);
    if (!refusal) return m;
    report(m, FAILURE, "%s", refusal);
  }
  release(m);
  return NULL;
}

static int choose_logging(Instance* m, int on, size_t count, const char* const* categories) {
  int events = !count;
  NEED(categories || !count);
  for (size_t i = 0; i < count; ++i) {
    NEED(categories[i]);
    if (!strcmp(categories[i], "logEvents")) events = 1;
    else if (strcmp(categories[i], "logStatusWarning") && strcmp(categories[i], "logStatusError"))
      return report(m, FAILURE, "There is no log category %.100s.", categories[i]);
  }
  if (events) m->logs_events = on;
  link_state(m, &m->state);
  return OK;
}

static int is_ours(const void* saved) {
  return saved && !memcmp(((const State*)saved)->token, FMU_TOKEN, sizeof FMU_TOKEN);
}

#define NEED_STATE(saved) \
  if (!is_ours(saved)) return report(m, FAILURE, "That is not a state of this FMU.")

static int save_state(Instance* m, void** saved) {
  NEED(saved);
  if (*saved) NEED_STATE(*saved);
  if (!*saved && !(*saved = malloc(sizeof(State)))) return report(m, FAILURE, "Out of memory.");
  memcpy(*saved, &m->state, sizeof(State));
  link_state(NULL, *saved);
  return OK;
}

static int restore_state(Instance* m, const void* saved) {
  NEED_STATE(saved);
  if (((const State*)saved)->steps_itself != m->state.steps_itself)
    return report(m, FAILURE, "A state does not pass between Model Exchange and Co-Simulation.");
  memcpy(&m->state, saved, sizeof(State));
  link_state(m, &m->state);
  m->held_known = 0;
  forget(m);
  return OK;
}

static int free_state(void** saved) {
  if (saved) {
    free(*saved);
    *saved = NULL;
  }
  return OK;
}

/* A serialised state is the State, then its FNV-1a hash. */
#define SERIAL_SIZE (sizeof(State) + sizeof(unsigned long long))

static unsigned long long checksum(const void* state) {
  unsigned long long hash = 14695981039346656037ULL;
  for (size_t i = 0; i < sizeof(State); ++i)
    hash = (hash ^ ((const unsigned char*)state)[i]) * 1099511628211ULL;
  return hash;
}

static int serial_size(Instance* m, const void* saved, size_t* size) {
  NEED_STATE(saved);
  NEED(size);
  *size = SERIAL_SIZE;
  return OK;
}

static int serialise(Instance* m, const void* saved, void* bytes, size_t size) {
  NEED_STATE(saved);
  NEED(bytes);
  if (size < SERIAL_SIZE)
    return report(m, FAILURE, "A state needs %lu bytes.", (unsigned long)SERIAL_SIZE);
  const unsigned long long hash = checksum(saved);
  memcpy(bytes, saved, sizeof(State));
  memcpy((char*)bytes + sizeof(State), &hash, sizeof hash);
  return OK;
}

static int deserialise(Instance* m, const void* bytes, size_t size, void** saved) {
  unsigned long long hash;
  NEED(bytes && saved);
  if (size < SERIAL_SIZE || memcmp(bytes, FMU_TOKEN, sizeof FMU_TOKEN))
    return report(m, FAILURE, "These bytes are not a state of this FMU.");
  memcpy(&hash, (const char*)bytes + sizeof(State), sizeof hash);
  if (hash != checksum(bytes)) return report(m, FAILURE, "The serialised state is damaged.");
  if (!(*saved = malloc(sizeof(State)))) return report(m, FAILURE, "Out of memory.");
  memcpy(*saved, bytes, sizeof(State));
  return OK;
}
