/* What clang's address sanitiser calls, for local variables alone: an array that is too short often gives the
 * right values on the host, since padding follows it there. The compiled code marks the bytes around each
 * variable in a shadow of the stack, which has one byte for every eight. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define UNCHECKED __attribute__((disable_sanitizer_instrumentation))
#define WATCHED_BYTES ((uintptr_t)1 << 25) /* more than a stack has, on each side of where it stands now */

uintptr_t __asan_shadow_memory_dynamic_address;

/* 0: all eight bytes may be used. Otherwise so many of them may, or none if it is negative. */
static int8_t shadow[WATCHED_BYTES / 8u];
static uintptr_t lowest;

/* The thread that loads the firmware also calls it. */
UNCHECKED __attribute__((constructor)) static void watch_the_stack(void)
{
    lowest = ((uintptr_t)__builtin_frame_address(0) - WATCHED_BYTES / 2u) / 8u * 8u;
    __asan_shadow_memory_dynamic_address = (uintptr_t)shadow - lowest / 8u;
}

UNCHECKED static inline void check_byte(uintptr_t address)
{
    const uintptr_t place = address - lowest;

    if (place < WATCHED_BYTES && shadow[place / 8u] != 0 && (int8_t)(place % 8u) >= shadow[place / 8u]) {
        fputs("\nundefined behaviour: an access lies outside a local array or variable\n", stderr);
        _Exit(1);
    }
}

UNCHECKED static void check(const void *start, size_t size)
{
    for (size_t i = 0; i < size; ++i) {
        check_byte((uintptr_t)start + i);
    }
}

/* An aligned word that reaches outside a variable does so with its last byte. */
#define CHECK_WORDS(size) \
    UNCHECKED void __asan_load##size(uintptr_t address) { check_byte(address + size - 1u); } \
    UNCHECKED void __asan_store##size(uintptr_t address) { check_byte(address + size - 1u); }

CHECK_WORDS(1)
CHECK_WORDS(2)
CHECK_WORDS(4)
CHECK_WORDS(8)
CHECK_WORDS(16)

UNCHECKED void __asan_loadN(const void *start, size_t size) { check(start, size); }
UNCHECKED void __asan_storeN(const void *start, size_t size) { check(start, size); }
UNCHECKED void __asan_handle_no_return(void) {}

UNCHECKED void *__asan_memmove(void *to, const void *from, size_t size)
{
    check(to, size);
    check(from, size);
    return memmove(to, from, size);
}

UNCHECKED void *__asan_memcpy(void *to, const void *from, size_t size) { return __asan_memmove(to, from, size); }

UNCHECKED void *__asan_memset(void *to, int byte, size_t size)
{
    check(to, size);
    return memset(to, byte, size);
}
