// The machine's limit: the LIF population kernel alone, in 32 bits, on as many neurons as models/memory.yaml has.
// The step is that of src/nef/neurons/lif.ts. It prints its time and the neurons' mean rate as JSON.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#if defined(__AVX512F__)
#define VECTOR_BITS 512
#elif defined(__AVX__)
#define VECTOR_BITS 256
#else
#define VECTOR_BITS 128
#endif

// A member fills whole vectors of every width.
enum { MEMBERS = 400, NEURONS = 128, STEPS = 2000 };
static const float DT = 0.001f, TAU_RC = 0.02f, TAU_REF = 0.002f;

// Encoders include the gain, biases are less the threshold, and u = v - 1.
static struct {
  _Alignas(64) float encoder[NEURONS], bias[NEURONS], decoder[NEURONS], u[NEURONS], excess[NEURONS];
} members[MEMBERS];
static float inputs[MEMBERS], outputs[MEMBERS];

static inline float larger(float a, float b) { return a > b ? a : b; }
static inline float smaller(float a, float b) { return a < b ? a : b; }
static float uniform(float low, float high) { return low + (high - low) * (float)rand() / (float)RAND_MAX; }

static void draw(void) {
  for (int m = 0; m < MEMBERS; m++) {
    inputs[m] = uniform(-1, 1);
    for (int n = 0; n < NEURONS; n++) {
      float intercept = uniform(-1, 0.99f);
      float gain = 1 / expm1f((1 / uniform(200, 400) - TAU_REF) / TAU_RC) / (1 - intercept);
      members[m].encoder[n] = n % 2 ? gain : -gain;
      members[m].bias[n] = -gain * intercept;
      // With these decoders, a member's output is its neurons' mean rate.
      members[m].decoder[n] = 1 / (DT * NEURONS);
      members[m].u[n] = uniform(-1, 0);
    }
  }
}

static void step(void) {
  const float decay = expf(-DT / TAU_RC), scale = expf((TAU_REF - DT) / TAU_RC);
  const float full_rise = 1 - decay, refractory_rise = 1 - expf(-TAU_REF / TAU_RC);
  for (int m = 0; m < MEMBERS; m++) {
    float x = inputs[m], decoded = 0;
#pragma omp simd reduction(+ : decoded)
    for (int n = 0; n < NEURONS; n++) {
      float overdrive = members[m].encoder[n] * x + members[m].bias[n];
      float rise = full_rise + members[m].excess[n];
      float reached = members[m].u[n] + (overdrive - members[m].u[n]) * larger(rise, 0);
      float after_spike = scale * (reached / overdrive - refractory_rise);
      float waiting = decay * smaller(rise, 0), floored = larger(reached, -1), decoder = members[m].decoder[n];
      members[m].u[n] = reached > 0 ? -1 : floored;
      members[m].excess[n] = reached > 0 ? after_spike : waiting;
      decoded += reached > 0 ? decoder : 0;
    }
    outputs[m] += decoded;
  }
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(void) {
  draw();
  double started = now();
  for (int k = 0; k < STEPS; k++) step();
  double seconds = now() - started, hertz = 0;
  for (int m = 0; m < MEMBERS; m++) hertz += outputs[m] / (MEMBERS * STEPS);
  printf("{\"neurons\": %d, \"steps\": %d, \"run_seconds\": %g, \"vector_bits\": %d, \"hertz\": %g}\n",
         MEMBERS * NEURONS, STEPS, seconds, VECTOR_BITS, hertz);
}
