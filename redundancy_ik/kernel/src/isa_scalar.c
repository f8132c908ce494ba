/* One double at a time: the yardstick for the vector code. */
#define LANES 1
#define ISA isa_scalar
#define ISA_NAME "scalar"
#include "routines.h"
