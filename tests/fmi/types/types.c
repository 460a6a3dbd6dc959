/* Output 50 + n repeats input n. Only the functions that a co-simulation needs are here. */
#include <stdlib.h>
#include <string.h>

#include "fmi3PlatformTypes.h"

typedef struct { char bytes[50][64]; size_t blob_size; } Values;
typedef const fmi3ValueReference* References;

#define PASS(type)                                                                              \
  int fmi3Set##type(Values* m, References r, size_t n, const fmi3##type* v, size_t count) {     \
    for (size_t i = 0; i < n; ++i) memcpy(m->bytes[r[i]], v + i, count / n * sizeof *v);        \
    return 0;                                                                                   \
  }                                                                                             \
  int fmi3Get##type(Values* m, References r, size_t n, fmi3##type* v, size_t count) {           \
    for (size_t i = 0; i < n; ++i) memcpy(v + i, m->bytes[r[i] % 50], count / n * sizeof *v);   \
    return 0;                                                                                   \
  }
PASS(Float32) PASS(Float64) PASS(Boolean)
PASS(Int8) PASS(Int16) PASS(Int32) PASS(Int64) PASS(UInt8) PASS(UInt16) PASS(UInt32) PASS(UInt64)

int fmi3SetString(Values* m, References r, size_t n, const char** v) { return !strcpy(m->bytes[*r], *v); }
int fmi3GetString(Values* m, References r, size_t n, const char** v) { return !(*v = m->bytes[*r % 50]); }
int fmi3SetBinary(Values* m, References r, size_t n, const size_t* size, const char** v) {
  return !memcpy(m->bytes[*r], *v, m->blob_size = *size);
}
int fmi3GetBinary(Values* m, References r, size_t n, size_t* size, const char** v) {
  *size = m->blob_size;
  return fmi3GetString(m, r, n, v);
}

void* fmi3InstantiateCoSimulation(void) { return calloc(1, sizeof(Values)); }
void fmi3FreeInstance(Values* m) { free(m); }
int fmi3DoStep(Values* m, double t, double length, bool final, bool* event, bool* terminate) {
  *terminate = t + length >= LAST_TIME;
  return 0;
}

#define NOTHING(name) int fmi3##name(void) { return 0; }
NOTHING(EnterConfigurationMode) NOTHING(ExitConfigurationMode) NOTHING(Terminate)
NOTHING(EnterInitializationMode) NOTHING(ExitInitializationMode)
