/* A co-simulation host with no interpreter in the way, for the benchmark and for the runs under Wine.
 *
 * Usage: host [--tolerance T] LIBRARY GUID RESOURCE_URI STEP STEPS KEEP_EVERY JITTER DRIVE OUTPUT_REFERENCE...
 *
 * It reads the outputs after every step, and prints every KEEP_EVERY-th row and its own measurements as JSON.
 * Times are the processor's. The tolerance goes to fmi2SetupExperiment.
 * JITTER is the part of a step by which the points between kept ones move at random.
 * DRIVE is "-", or "REFERENCE,OFFSET,AMPLITUDE,HERTZ" for an input that is set to a sine before every step. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cphfmu.h"

#ifdef _WIN32
#include <windows.h>
#define OPEN(path) LoadLibraryA(path)
#define FIND(library, name) (void *)GetProcAddress(library, name)
#else
#include <dlfcn.h>
#define OPEN(path) dlopen(path, RTLD_NOW)
#define FIND dlsym
#endif

#define REQUIRE(condition) \
  if (!(condition)) return fprintf(stderr, "failed: %s\n", #condition), 1
#define LOAD(name) \
  __typeof__(name) *name = FIND(library, #name); \
  REQUIRE(name)

static long long allocations, heap_bytes;

#ifdef __GLIBC__
/* With -rdynamic these stand in for the C library's in the FMU too, which is how its heap is counted. */
#include <errno.h>
#include <malloc.h>
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), __libc_free(void *);

static void *counted(void *block) {
  allocations++;
  heap_bytes += malloc_usable_size(block);
  return block;
}
void *malloc(size_t size) { return counted(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return counted(__libc_calloc(count, size)); }
void *realloc(void *block, size_t size) {
  heap_bytes -= malloc_usable_size(block);
  return counted(__libc_realloc(block, size));
}
int posix_memalign(void **block, size_t alignment, size_t size) {
  return (*block = counted(__libc_memalign(alignment, size))) ? 0 : ENOMEM;
}
void free(void *block) {
  heap_bytes -= malloc_usable_size(block);
  __libc_free(block);
}
#endif

/* The solver's counts, which the FMU logs when it is terminated. */
static const char *const WORK_CATEGORY = "logWork";
static char work[256];

static void log_line(fmi2ComponentEnvironment environment, fmi2String instance, fmi2Status status,
                     fmi2String category, fmi2String message, ...) {
  (void)environment;
  if (strcmp(category, WORK_CATEGORY) == 0)
    snprintf(work, sizeof work, "%s", message);
  else
    fprintf(stderr, "%s, status %d, %s: %s\n", instance, status, category, message);
}

/* Under a limit on processor time, the process's own clock moves only in ticks of some milliseconds. */
static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Between -1 and 1, and the same on every platform. */
static double next_random(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return (int64_t)state * 0x1p-63;
}

int main(int argc, char **argv) {
  double tolerance = 0;
  if (argc > 2 && strcmp(argv[1], "--tolerance") == 0) tolerance = atof(argv[2]), argc -= 2, argv += 2;
  REQUIRE(argc > 9);
  void *library = OPEN(argv[1]);
  REQUIRE(library);
  LOAD(fmi2Instantiate);
  LOAD(fmi2SetupExperiment);
  LOAD(fmi2EnterInitializationMode);
  LOAD(fmi2ExitInitializationMode);
  LOAD(fmi2SetReal);
  LOAD(fmi2DoStep);
  LOAD(fmi2GetReal);
  LOAD(fmi2SetDebugLogging);
  LOAD(fmi2Terminate);
  LOAD(fmi2FreeInstance);

  const double step = atof(argv[4]), jitter = atof(argv[7]);
  const long steps = atol(argv[5]), keep_every = atol(argv[6]), count = argc - 9;
  fmi2ValueReference input, *outputs = calloc(count, sizeof *outputs);
  for (long k = 0; k < count; k++) outputs[k] = strtoul(argv[9 + k], NULL, 10);
  double *samples = calloc((steps / keep_every + 1) * count, sizeof *samples), *row = samples;

  /* The sine is a turning phasor, since sin() would cost as much as a step. */
  double offset = 0, amplitude = 0, hertz = 0;
  const int is_driven = sscanf(argv[8], "%u,%lf,%lf,%lf", &input, &offset, &amplitude, &hertz) == 4;
  const double angle = 2 * acos(-1) * hertz * step, turn_re = cos(angle), turn_im = sin(angle);
  double re = amplitude, im = 0;

  const fmi2CallbackFunctions callbacks = {log_line, calloc, free, NULL, NULL};
  const long long own_bytes = heap_bytes;
  const double began = seconds();
  fmi2Component fmu = fmi2Instantiate("host", 1 /* co-simulation */, argv[2], argv[3], &callbacks, 0, 0);
  REQUIRE(fmu);
  REQUIRE(fmi2SetupExperiment(fmu, tolerance > 0, tolerance, 0, 0, 0) == fmi2OK);
  REQUIRE(fmi2EnterInitializationMode(fmu) == fmi2OK);
  if (is_driven) REQUIRE(fmi2SetReal(fmu, &input, 1, &offset) == fmi2OK);
  REQUIRE(fmi2ExitInitializationMode(fmu) <= fmi2Warning);
  const double started = seconds();

  long long early_allocations = 0, midway_bytes = 0;
  double time = 0;
  for (long n = 1, until_kept = keep_every; n <= steps; n++) {
    if (is_driven) {
      const double value = offset + im, turned = re * turn_re - im * turn_im;
      im = re * turn_im + im * turn_re, re = turned;
      REQUIRE(fmi2SetReal(fmu, &input, 1, &value) == fmi2OK);
    }
    const double end = (jitter && until_kept > 1 ? n + jitter * next_random() : n) * step;
    REQUIRE(fmi2DoStep(fmu, time, jitter ? end - time : step, 1) == fmi2OK);
    REQUIRE(fmi2GetReal(fmu, outputs, count, row) == fmi2OK);
    time = end;
    if (--until_kept == 0) row += count, until_kept = keep_every;
    if (n == steps / 2) early_allocations = allocations, midway_bytes = heap_bytes;
  }
  const double stepped = seconds();
  const long long late_allocations = allocations - early_allocations, final_bytes = heap_bytes;
  REQUIRE(fmi2SetDebugLogging(fmu, 1, 1, &WORK_CATEGORY) == fmi2OK);
  REQUIRE(fmi2Terminate(fmu) == fmi2OK);
  fmi2FreeInstance(fmu);

  printf("{\"start_seconds\": %.9f, \"step_seconds\": %.9f, ", started - began, stepped - started);
  printf("\"work\": \"%s\", ", work);
  printf("\"late_allocations\": %lld, \"midway_bytes\": %lld, \"final_bytes\": %lld, \"samples\": [",
         late_allocations, midway_bytes - own_bytes, final_bytes - own_bytes);
  for (double *value = samples; value < row; value++) printf("%s%.17g", value == samples ? "" : ", ", *value);
  printf("]}\n");
  return 0;
}
