/* A host with no Python, for the FMI 3 export of the test plant `everything`.
 *
 *   host LIBRARY TOKEN CYCLES OUTPUT INPUT      (the last two are value references)
 *
 * It prints the output after a day, and fails on the first thing that is not as it should be. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi3FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#else
#include <dlfcn.h>
#include <pthread.h>
#endif
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#include <malloc.h>
#define HEAP_BYTES (mallinfo2().uordblks + mallinfo2().hblkhd)
#else
#define HEAP_BYTES 0 /* AddressSanitizer reports leaks itself */
#endif

#define FUNCTIONS(F)                                                                          \
  F(InstantiateCoSimulation) F(InstantiateModelExchange) F(FreeInstance) F(Reset) F(Terminate) \
  F(EnterInitializationMode) F(ExitInitializationMode) F(DoStep) F(GetFloat64) F(SetFloat64)   \
  F(GetInt32) F(GetFMUState) F(SetFMUState) F(FreeFMUState) F(SerializedFMUStateSize)          \
  F(SerializeFMUState) F(DeserializeFMUState) F(GetDirectionalDerivative) F(SetTime)           \
  F(GetContinuousStateDerivatives) F(SetContinuousStates) F(EnterEventMode)
#define DECLARE(name) static fmi3##name##TYPE* name;
#define LOAD(name) EXPECT(name = (fmi3##name##TYPE*)dlsym(library, "fmi3" #name));
#define EXPECT(condition) \
  if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)
#define DOES(call) EXPECT((call) == fmi3OK)
#define REFUSES(call) \
  messages = 0;       \
  EXPECT((call) == fmi3Error && messages == 1)
FUNCTIONS(DECLARE)

static const char* token;
static fmi3ValueReference output, input;
static int messages;

static void note(void* environment, fmi3Status status, const char* category, const char* message) {
  messages += strlen(message) > 0;
}

static fmi3Instance create(const char* token) {
  return InstantiateCoSimulation("plant", token, NULL, 0, 0, 0, 0, NULL, 0, NULL, note, NULL);
}

static void initialise(fmi3Instance plant) {
  DOES(EnterInitializationMode(plant, 0, 0, 0, 0, 0));
  DOES(ExitInitializationMode(plant));
}

static fmi3Status step(fmi3Instance plant, double from, double length) {
  fmi3Boolean event, terminate, early;
  double reached;
  return DoStep(plant, from, length, 0, &event, &terminate, &early, &reached);
}

static double run(fmi3Instance plant, int first_hour, int last_hour) {
  double value;
  for (int hour = first_hour; hour < last_hour; ++hour) DOES(step(plant, 3600.0 * hour, 3600));
  DOES(GetFloat64(plant, &output, 1, &value, 1));
  return value;
}

static void* whole_life(void* result) {
  fmi3Instance plant = create(token);
  initialise(plant);
  *(double*)result = run(plant, 0, 24);
  DOES(Terminate(plant));
  FreeInstance(plant);
  return NULL;
}

static void branch_and_restore(double expected) {
  fmi3Instance plant = create(token), other = create(token);
  fmi3FMUState state = NULL, copy = NULL;
  size_t size;
  const double cold = -30;
  initialise(plant);
  run(plant, 0, 7);
  DOES(GetFMUState(plant, &state));
  DOES(SetFloat64(plant, &input, 1, &cold, 1));
  EXPECT(run(plant, 7, 24) != expected);
  DOES(SetFMUState(plant, state));
  EXPECT(run(plant, 7, 24) == expected);

  DOES(SerializedFMUStateSize(plant, state, &size));
  fmi3Byte* bytes = malloc(size);
  REFUSES(SerializeFMUState(plant, state, bytes, size - 1));
  DOES(SerializeFMUState(plant, state, bytes, size));
  DOES(FreeFMUState(plant, &state));
  FreeInstance(plant);
  DOES(DeserializeFMUState(other, bytes, size, &copy));
  DOES(SetFMUState(other, copy));
  DOES(FreeFMUState(other, &copy));
  EXPECT(run(other, 7, 24) == expected);
  REFUSES(DeserializeFMUState(other, bytes, size / 2, &copy));
  bytes[size / 2] ^= 1;
  REFUSES(DeserializeFMUState(other, bytes, size, &copy));
  free(bytes);
  DOES(Reset(other));
  initialise(other);
  EXPECT(run(other, 0, 24) == expected);
  FreeInstance(other);
}

static void make_mistakes(double expected) {
  fmi3Instance plant = create(token);
  const fmi3ValueReference nowhere = 1u << 31;
  double value = 1, values[64] = {NAN};
  fmi3Int32 whole;
  EXPECT(!create("{another}") && !create(NULL));
  EXPECT(step(NULL, 0, 1) == fmi3Error);
  FreeInstance(NULL);
  REFUSES(step(plant, 0, 1));
  REFUSES(ExitInitializationMode(plant));
  REFUSES(Terminate(plant));
  REFUSES(EnterInitializationMode(plant, 0, 0, NAN, 0, 0));
  initialise(plant);
  REFUSES(EnterInitializationMode(plant, 0, 0, 0, 0, 0));
  REFUSES(GetFloat64(plant, &nowhere, 1, &value, 1));
  REFUSES(SetFloat64(plant, &nowhere, 1, &value, 1));
  REFUSES(GetFloat64(plant, NULL, 1, &value, 1));
  REFUSES(GetFloat64(plant, &output, 1, &value, 0));
  REFUSES(GetInt32(plant, &output, 1, &whole, 1));
  REFUSES(SetFloat64(plant, &input, 1, values, 1));
  REFUSES(SetFloat64(plant, &output, 1, &value, 1));
  REFUSES(GetDirectionalDerivative(plant, &output, 1, &nowhere, 1, &value, 1, values, 1));
  REFUSES(SetFMUState(plant, NULL));
  REFUSES(SetTime(plant, 1));
  REFUSES(EnterEventMode(plant));
  REFUSES(step(plant, 0, -1));
  REFUSES(step(plant, 0, NAN));
  REFUSES(step(plant, 50, 1));
  EXPECT(run(plant, 0, 24) == expected);
  REFUSES(step(plant, 86400, 1e6)); /* past the embedded series */
  DOES(Terminate(plant));
  REFUSES(step(plant, 86400, 1));
  FreeInstance(plant);

  plant = InstantiateModelExchange("plant", token, NULL, 0, 0, NULL, note);
  initialise(plant);
  REFUSES(step(plant, 0, 1));
  REFUSES(GetContinuousStateDerivatives(plant, values, 64));
  values[0] = NAN;
  REFUSES(SetContinuousStates(plant, values, 5));
  FreeInstance(plant);
}

int main(int count, char** arguments) {
  void* library = dlopen(arguments[1], RTLD_NOW);
  double expected, results[8];
  EXPECT(count == 6 && library);
  FUNCTIONS(LOAD)
  token = arguments[2], output = atoi(arguments[4]), input = atoi(arguments[5]);
  whole_life(&expected);
  branch_and_restore(expected);
  make_mistakes(expected);
#ifndef _WIN32
  pthread_t threads[8];
  for (int round = 0; round < 5; ++round) {
    for (int i = 0; i < 8; ++i) pthread_create(threads + i, NULL, whole_life, results + i);
    for (int i = 0; i < 8; ++i) pthread_join(threads[i], NULL);
    for (int i = 0; i < 8; ++i) EXPECT(results[i] == expected);
  }
#endif
  size_t before = 0;
  for (int cycle = 0; cycle < atoi(arguments[3]); ++cycle) {
    whole_life(results);
    EXPECT(results[0] == expected);
    if (cycle == 10) before = HEAP_BYTES;
  }
  EXPECT(HEAP_BYTES == before);
  printf("%.17g\n", expected);
  return 0;
}
