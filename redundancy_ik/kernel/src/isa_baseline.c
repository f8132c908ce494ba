/* Two lanes, which every x86-64 (SSE2) and aarch64 (NEON) processor has. */
#define LANES 2
#define ISA isa_baseline
#define ISA_NAME "baseline"
#include "routines.h"
