/* What clang's checks for undefined behaviour call: says what happened and where, and ends the process.
 * The usual library is not used, since zig would first have to compile it. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

struct place {
    const char *file;
    uint32_t line, column;
};

static void report(const char *what, const struct place *place)
{
    const char *name = place->file;

    for (const char *at = name; *at != '\0'; ++at) {
        if (*at == '/' || *at == '\\') {
            name = at + 1;
        }
    }
    fprintf(stderr, "\nundefined behaviour at %s:%u: %s\n", name, (unsigned)place->line, what);
    _Exit(1);
}

#define HANDLER(name, what) \
    void __ubsan_handle_##name(const struct place *place); \
    void __ubsan_handle_##name(const struct place *place) { report(what, place); }

HANDLER(add_overflow_abort, "a signed sum overflows")
HANDLER(sub_overflow_abort, "a signed difference overflows")
HANDLER(mul_overflow_abort, "a signed product overflows")
HANDLER(negate_overflow_abort, "a negation overflows")
HANDLER(divrem_overflow_abort, "a division overflows or is by zero")
HANDLER(shift_out_of_bounds_abort, "a shift is too long, overflows or moves a negative value up")
HANDLER(out_of_bounds_abort, "an index is out of bounds")
HANDLER(type_mismatch_v1_abort, "a pointer is null or misaligned, or its object is too small")
HANDLER(pointer_overflow_abort, "a pointer overflows")
HANDLER(load_invalid_value_abort, "a bool is neither 0 nor 1")
HANDLER(vla_bound_not_positive_abort, "an array has no length")
HANDLER(invalid_builtin_abort, "a built-in function is given 0")
HANDLER(float_cast_overflow_abort, "a float does not fit its integer")
HANDLER(builtin_unreachable, "unreachable code is reached")
HANDLER(missing_return, "a function returns no value")
