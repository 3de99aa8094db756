/* One Co-Simulation instance of a cphfmu FMU, loaded at run time so that the Modelica tool links nothing.
 *
 * No function here stops the simulation. Each returns 0 on failure and leaves the reason in `message`. */
#ifndef CPHFMU_INSTANCE_1_H
#define CPHFMU_INSTANCE_1_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ModelicaUtilities.h"

#if defined(_WIN32)
#include <windows.h>
#define CPHFMU1_LIBRARY "binaries/win64/runtime.dll"
#elif defined(__APPLE__)
#include <dlfcn.h>
#define CPHFMU1_LIBRARY "binaries/darwin64/runtime.dylib"
#elif defined(__aarch64__)
#include <dlfcn.h>
#define CPHFMU1_LIBRARY "binaries/aarch64-linux/runtime.so"
#else
#include <dlfcn.h>
#define CPHFMU1_LIBRARY "binaries/linux64/runtime.so"
#endif

/* The values of fmi2Status and fmi2Type that matter here. */
enum { CPHFMU1_OK = 0, CPHFMU1_WARNING = 1, CPHFMU1_COSIMULATION = 1 };

typedef struct {
  void (*logger)(void *, const char *, int, const char *, const char *, ...);
  void *allocate, *release, *step_finished, *environment;
} cphfmu1_Callbacks;

typedef struct {
  void *library, *component, *state;
  cphfmu1_Callbacks callbacks;
  char name[256], message[1024];
  void *(*Instantiate)(const char *, int, const char *, const char *, const cphfmu1_Callbacks *, int, int);
  void (*FreeInstance)(void *);
  int (*Reset)(void *);
  int (*SetupExperiment)(void *, int, double, double, int, double);
  int (*EnterInitializationMode)(void *);
  int (*ExitInitializationMode)(void *);
  int (*SetReal)(void *, const unsigned *, size_t, const double *);
  int (*GetReal)(void *, const unsigned *, size_t, double *);
  int (*SetRealInputDerivatives)(void *, const unsigned *, size_t, const int *, const double *);
  int (*DoStep)(void *, double, double, int);
  int (*GetFMUstate)(void *, void **);
  int (*SetFMUstate)(void *, void *);
} cphfmu1_Instance;

/* An error is only kept, since ModelicaError would jump out through the FMU's own frames. */
static void cphfmu1_log(void *environment, const char *name, int status, const char *category,
                        const char *format, ...) {
  cphfmu1_Instance *fmu = (cphfmu1_Instance *)environment;
  char *from, *to;
  va_list arguments;
  (void)category;
  va_start(arguments, format);
  vsnprintf(fmu->message, sizeof fmu->message, format, arguments);
  va_end(arguments);
  /* FMI doubles a number sign. */
  for (from = to = fmu->message; (*to++ = *from) != '\0'; from++) from += from[0] == '#' && from[1] == '#';
  if (status <= CPHFMU1_WARNING) ModelicaFormatWarning("%s: %s\n", name, fmu->message);
}

#if defined(_WIN32)
static void *cphfmu1_load(cphfmu1_Instance *fmu, const char *path) {
  wchar_t wide[4096];
  HMODULE library = NULL;
  /* Tools give the path in UTF-8 or in the system's code page. */
  if (MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, wide, 4096)) library = LoadLibraryW(wide);
  if (!library) library = LoadLibraryA(path);
  if (!library) snprintf(fmu->message, sizeof fmu->message, "%.900s: error %lu", path, GetLastError());
  return library;
}
#define CPHFMU1_SYMBOL(library, name) (void *)GetProcAddress((HMODULE)(library), name)
#define CPHFMU1_UNLOAD(library) FreeLibrary((HMODULE)(library))
#else
static void *cphfmu1_load(cphfmu1_Instance *fmu, const char *path) {
  void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!library) snprintf(fmu->message, sizeof fmu->message, "%s", dlerror());
  return library;
}
#define CPHFMU1_SYMBOL dlsym
#define CPHFMU1_UNLOAD dlclose
#endif

static int cphfmu1_find(cphfmu1_Instance *fmu, const char *name, void *function) {
  void *address = CPHFMU1_SYMBOL(fmu->library, name);
  memcpy(function, &address, sizeof address);
  if (!address) snprintf(fmu->message, sizeof fmu->message, "the library has no function %s", name);
  return address != NULL;
}

/* `fmu` is all zeros, and stays where it is until it is closed. */
static int cphfmu1_open(cphfmu1_Instance *fmu, const char *name, const char *folder, const char *guid) {
  char path[4096];
  snprintf(fmu->name, sizeof fmu->name, "%s", name);
  snprintf(path, sizeof path, "%s/" CPHFMU1_LIBRARY, folder);
  if (!(fmu->library = cphfmu1_load(fmu, path))) return 0;
#define CPHFMU1_FIND(function) cphfmu1_find(fmu, "fmi2" #function, &fmu->function)
  if (!(CPHFMU1_FIND(Instantiate) && CPHFMU1_FIND(FreeInstance) && CPHFMU1_FIND(Reset) &&
        CPHFMU1_FIND(SetupExperiment) && CPHFMU1_FIND(EnterInitializationMode) &&
        CPHFMU1_FIND(ExitInitializationMode) && CPHFMU1_FIND(SetReal) && CPHFMU1_FIND(GetReal) &&
        CPHFMU1_FIND(SetRealInputDerivatives) && CPHFMU1_FIND(DoStep) && CPHFMU1_FIND(GetFMUstate) &&
        CPHFMU1_FIND(SetFMUstate)))
    return 0;
  fmu->callbacks.logger = cphfmu1_log;
  fmu->callbacks.environment = fmu;
  snprintf(path, sizeof path, "%s/resources", folder);
  fmu->component = fmu->Instantiate(fmu->name, CPHFMU1_COSIMULATION, guid, path, &fmu->callbacks, 0, 0);
  return fmu->component != NULL;
}

/* The instance frees the state that was taken from it. */
static void cphfmu1_close(cphfmu1_Instance *fmu) {
  if (fmu->component) fmu->FreeInstance(fmu->component);
  if (fmu->library) CPHFMU1_UNLOAD(fmu->library);
}

/* Leaves the instance in Initialization Mode, whatever it did before. A tolerance of 0 is the netlist's. */
static int cphfmu1_restart(cphfmu1_Instance *fmu, double time, double tolerance) {
  return fmu->Reset(fmu->component) == CPHFMU1_OK &&
         fmu->SetupExperiment(fmu->component, tolerance != 0, tolerance, time, 0, 0) == CPHFMU1_OK &&
         fmu->EnterInitializationMode(fmu->component) == CPHFMU1_OK;
}

static int cphfmu1_set(cphfmu1_Instance *fmu, unsigned reference, double value) {
  return fmu->SetReal(fmu->component, &reference, 1, &value) == CPHFMU1_OK;
}

/* The input follows this line over the next step. */
static int cphfmu1_set_line(cphfmu1_Instance *fmu, unsigned reference, double value, double rate) {
  const int order = 1;
  return cphfmu1_set(fmu, reference, value) &&
         fmu->SetRealInputDerivatives(fmu->component, &reference, 1, &order, &rate) == CPHFMU1_OK;
}

static int cphfmu1_get(cphfmu1_Instance *fmu, unsigned reference, double *value) {
  return fmu->GetReal(fmu->component, &reference, 1, value) == CPHFMU1_OK;
}

static int cphfmu1_save(cphfmu1_Instance *fmu) {
  return fmu->GetFMUstate(fmu->component, &fmu->state) == CPHFMU1_OK;
}

static int cphfmu1_restore(cphfmu1_Instance *fmu) {
  return fmu->SetFMUstate(fmu->component, fmu->state) == CPHFMU1_OK;
}

#endif
