/* Everything that is compiled once for each instruction set. Needs LANES, ISA and ISA_NAME. */
#include "lanes.h"
#include "svd.h"
#include "qp.h"
#include "hierarchy.h"
#include "pacing.h"
#include "bounded.h"
#include "solve.h"
