/* Four lanes with fused multiply-add. Called only where the processor reports both. */
#include <math.h>
#include <string.h>

#include "kernel.h"

#if defined(__x86_64__)
#include <immintrin.h>
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define ISA isa_avx2
#define ISA_NAME "avx2"
#include "routines.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
