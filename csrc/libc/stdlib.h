/* What integer firmware takes from this header. */
#ifndef FXDETECT_STDLIB_H
#define FXDETECT_STDLIB_H

#include <stddef.h>

static inline int abs(int value) { return value < 0 ? -value : value; }
static inline long labs(long value) { return value < 0 ? -value : value; }
static inline long long llabs(long long value) { return value < 0 ? -value : value; }
static inline void abort(void) { __builtin_trap(); }

#endif
