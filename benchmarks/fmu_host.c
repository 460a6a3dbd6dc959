/* Steps an FMI 2 FMU through a table of inputs, and prints the CPU seconds and one result.
 *
 *   fmu_host LIBRARY GUID TABLE ROWS STEP INPUT INPUT INPUT OUTPUT...
 *
 * TABLE holds three doubles a row; inputs and outputs are value references. All outputs are read
 * after every step, and the last value of the first is printed. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "fmi2FunctionTypes.h"

#define LOAD(name) name##TYPE* name = (name##TYPE*)dlsym(library, #name)

int main(int count, char** arguments) {
  void* library = dlopen(arguments[1], RTLD_NOW);
  FILE* file = fopen(arguments[3], "rb");
  const size_t rows = atol(arguments[4]), outputs = count - 9;
  const double step = atof(arguments[5]);
  double *table = malloc(3 * rows * sizeof(double)), values[count];
  fmi2ValueReference references[count];
  if (!library || !file || fread(table, 3 * sizeof(double), rows, file) != rows) return 1;
  for (int i = 6; i < count; ++i) references[i - 6] = atoi(arguments[i]);
  LOAD(fmi2Instantiate);
  LOAD(fmi2SetupExperiment);
  LOAD(fmi2EnterInitializationMode);
  LOAD(fmi2ExitInitializationMode);
  LOAD(fmi2SetReal);
  LOAD(fmi2GetReal);
  LOAD(fmi2DoStep);
  LOAD(fmi2FreeInstance);

  const clock_t began = clock();
  const fmi2CallbackFunctions callbacks = {0};
  fmi2Component plant = fmi2Instantiate("plant", fmi2CoSimulation, arguments[2], "", &callbacks, 0, 0);
  int status = fmi2SetupExperiment(plant, 0, 0, 0, 1, rows * step);
  status |= fmi2EnterInitializationMode(plant);
  status |= fmi2SetReal(plant, references, 3, table);
  status |= fmi2ExitInitializationMode(plant);
  for (size_t row = 0; row < rows && !status; ++row) {
    status |= fmi2SetReal(plant, references, 3, table + 3 * row);
    status |= fmi2DoStep(plant, row * step, step, 1);
    status |= fmi2GetReal(plant, references + 3, outputs, values);
  }
  fmi2FreeInstance(plant);
  printf("%g %.17g\n", (double)(clock() - began) / CLOCKS_PER_SEC, values[0]);
  return status;
}
