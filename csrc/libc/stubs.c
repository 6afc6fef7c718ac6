/* What ordinary firmware calls, for a chip that has no C library or no console. */
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The bytes are volatile, or the compiler would turn each loop into a call of the function itself. */
#define STUB(declaration) declaration; __attribute__((weak, used)) declaration

STUB(void *memmove(void *to, const void *from, size_t count))
{
    volatile unsigned char *const target = (volatile unsigned char *)to;
    const unsigned char *const source = (const unsigned char *)from;

    for (size_t i = 0; i != count; ++i) {
        const size_t at = (size_t)to < (size_t)from ? i : count - 1u - i;

        target[at] = source[at];
    }
    return to;
}

STUB(void *memcpy(void *to, const void *from, size_t count))
{
    for (size_t i = 0; i != count; ++i) {
        ((volatile unsigned char *)to)[i] = ((const unsigned char *)from)[i];
    }
    return to;
}

STUB(void *memset(void *to, int byte, size_t count))
{
    for (size_t i = 0; i != count; ++i) {
        ((volatile unsigned char *)to)[i] = (unsigned char)byte;
    }
    return to;
}

/* newlib's and picolibc's assert() */
STUB(void __assert_func(const char *file, int line, const char *function, const char *condition))
{
    (void)file;
    (void)line;
    (void)function;
    (void)condition;
    __builtin_trap();
}

STUB(void abort(void))
{
    __builtin_trap();
}

#ifdef __cplusplus
}
#endif
