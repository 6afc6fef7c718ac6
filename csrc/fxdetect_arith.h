/* Shifts, rounding and overflow for generated detectors, on signed words of 32 and 64 bits.
 *
 * A shift is from 1 to 30 bits in a 32-bit word, and from 1 to 62 in a 64-bit one. No function
 * can overflow. Use this file under any terms you like. */
#ifndef FXDETECT_ARITH_H
#define FXDETECT_ARITH_H

#include <stdint.h>
#if defined(__AVR__) && defined(__GNUC__)
#include <avr/pgmspace.h>
#endif

#define FXDETECT_ARITH_VERSION 1

/* C leaves these to the compiler. One that decides otherwise stops here, on a negative array size. */
#define FX_STATIC_ASSERT(condition, name) char fx_requires_##name[(condition) ? 1 : -1]
struct fx_requirements {
    FX_STATIC_ASSERT(((-INT32_C(5) >> 1) == -3) && ((-INT64_C(5) >> 1) == -3), an_arithmetic_right_shift);
    FX_STATIC_ASSERT((int32_t)UINT32_C(0xFFFFFFFB) == -5, conversion_to_signed_modulo_2_32);
    FX_STATIC_ASSERT(sizeof(int) <= sizeof(int32_t), no_promotion_of_32_bit_words);
    FX_STATIC_ASSERT((-INT32_C(5) & 0xFF) == 0xFB, twos_complement);
};

/* How far to unroll the next loop. It is only a hint, and keeps the code small at -O2. */
#define FX_PRAGMA(words) _Pragma(#words)
#if defined(__clang__)
#define FX_UNROLL(times) FX_PRAGMA(unroll(times))
#elif defined(__GNUC__) && __GNUC__ >= 8
#define FX_UNROLL(times) FX_PRAGMA(GCC unroll(times))
#else
#define FX_UNROLL(times)
#endif

/* More hints, none of which changes a result. FX_APART keeps a function out of its caller, and FX_IN_TURN
 * keeps later loads from being done early: either would crowd the registers. FX_RARELY is seldom true. */
#if defined(__GNUC__)
#define FX_APART __attribute__((noinline))
#define FX_IN_TURN() __asm__ volatile("" ::: "memory")
#define FX_RARELY(condition) (__builtin_expect((condition), 0) != 0)
#else
#define FX_APART
#define FX_IN_TURN() ((void)0)
#define FX_RARELY(condition) (condition)
#endif

/* An AVR copies constants to its RAM, unless they are marked and are read with instructions of their own. */
#if defined(__AVR__) && defined(__GNUC__)
#define FX_IN_FLASH PROGMEM
#define FX_FROM_FLASH(entry) \
    ((__typeof__(entry))((sizeof(entry) == 1u) ? pgm_read_byte(&(entry)) \
        : (sizeof(entry) == 2u) ? pgm_read_word(&(entry)) \
        : (sizeof(entry) == 4u) ? pgm_read_dword(&(entry)) \
        : (((uint64_t)pgm_read_dword((const char *)&(entry) + 4) << 32) | pgm_read_dword(&(entry)))))
#else
#define FX_IN_FLASH
#define FX_FROM_FLASH(entry) (entry)
#endif

/* ---- 32 bits ---- */

/* These three work modulo 2^32. So the terms of a sum may wrap as long as its total fits, and no value,
 * not even one from a damaged state, makes them undefined. */
static inline int32_t fx_add32(int32_t a, int32_t b)
{
    const uint32_t sum = (uint32_t)a + (uint32_t)b;

    return (int32_t)sum;
}

static inline int32_t fx_sub32(int32_t a, int32_t b)
{
    const uint32_t difference = (uint32_t)a - (uint32_t)b;

    return (int32_t)difference;
}

/* sum + a * b. */
static inline int32_t fx_mac32(int32_t sum, int32_t a, int32_t b)
{
    const uint32_t total = (uint32_t)sum + ((uint32_t)a * (uint32_t)b);

    return (int32_t)total;
}

/* (value^2 + offset) / 2^shift, rounded down. The caller has shown that the sum is under 2^32. */
static inline int32_t fx_square32(int32_t value, uint32_t offset, unsigned shift)
{
    const uint32_t square = (((uint32_t)value * (uint32_t)value) + offset) >> shift;

    return (int32_t)square;
}

/* The same for a sum under 2^34, a shift of 3 or more, and an offset that is a multiple of 4. The two halves
 * of a number multiply to a quarter of its square, rounded down. */
static inline int32_t fx_long_square32(int32_t value, uint32_t offset, unsigned shift)
{
    const int32_t half = value >> 1;
    const uint32_t quarter = (uint32_t)half * ((uint32_t)value - (uint32_t)half);
    const uint32_t square = (quarter + (offset >> 2u)) >> (shift - 2u);

    return (int32_t)square;
}

/* What fx_floor32 drops. */
static inline int32_t fx_low_bits32(int32_t value, int shift)
{
    const uint32_t low = (uint32_t)value & (((uint32_t)1 << (unsigned)shift) - 1u);

    return (int32_t)low;
}

/* value * 2^shift. The caller has shown that it fits. */
static inline int32_t fx_scale32(int32_t value, int shift)
{
    const uint32_t scaled = (uint32_t)value << (unsigned)shift;

    return (int32_t)scaled;
}

/* value / 2^shift, rounded down. */
static inline int32_t fx_floor32(int32_t value, int shift)
{
    return value >> shift;
}

/* value / 2^shift, to the nearest; a tie goes up. */
static inline int32_t fx_nearest32(int32_t value, int shift)
{
    const int half_bit = shift - 1;

    return (value >> shift) + ((value >> half_bit) & 1);
}

/* value / 2^shift, to the nearest; a tie goes to the even neighbour. */
static inline int32_t fx_nearest_even32(int32_t value, int shift)
{
    const int32_t half = fx_scale32(1, shift - 1);
    const int32_t below = value >> shift;
    const int32_t dropped = value & ((2 * half) - 1);

    return below + (((dropped > half) || ((dropped == half) && ((below & 1) != 0))) ? 1 : 0);
}

/* value / 2^shift, rounded toward zero. */
static inline int32_t fx_toward_zero32(int32_t value, int shift)
{
    return (value >> shift) + (((value < 0) && (fx_low_bits32(value, shift) != 0)) ? 1 : 0);
}

/* The nearest value from lowest to highest. */
static inline int32_t fx_saturate32(int32_t value, int32_t lowest, int32_t highest)
{
    return (value < lowest) ? lowest : ((value > highest) ? highest : value);
}

/* The low bits of value, read as a word that spans lowest to highest. */
static inline int32_t fx_wrap32(int32_t value, int32_t lowest, int32_t highest)
{
    /* The sign bit is the lowest one set in `lowest`, and weighs as much. An unsigned word has none. */
    const uint32_t sign_bit = 0u - (uint32_t)lowest;

    return (value & highest) + ((((uint32_t)value & sign_bit) != 0u) ? lowest : 0);
}

/* The caller has shown that value is not the most negative one. */
static inline int32_t fx_abs32(int32_t value)
{
    return (value < 0) ? fx_sub32(0, value) : value;
}

/* ---- 64 bits ---- */

/* These work modulo 2^64. */
static inline int64_t fx_add64(int64_t a, int64_t b)
{
    const uint64_t sum = (uint64_t)a + (uint64_t)b;

    return (int64_t)sum;
}

static inline int64_t fx_sub64(int64_t a, int64_t b)
{
    const uint64_t difference = (uint64_t)a - (uint64_t)b;

    return (int64_t)difference;
}

/* sum + a * b. */
static inline int64_t fx_mac64(int64_t sum, int64_t a, int64_t b)
{
    const uint64_t total = (uint64_t)sum + ((uint64_t)a * (uint64_t)b);

    return (int64_t)total;
}

/* The same for short factors, which many chips do in one instruction. */
static inline int64_t fx_mac_long(int64_t sum, int32_t a, int32_t b)
{
    return fx_add64(sum, (int64_t)a * (int64_t)b);
}

/* What fx_floor64 drops. */
static inline int64_t fx_low_bits64(int64_t value, int shift)
{
    const uint64_t low = (uint64_t)value & (((uint64_t)1 << (unsigned)shift) - 1u);

    return (int64_t)low;
}

/* value * 2^shift. The caller has shown that it fits. */
static inline int64_t fx_scale64(int64_t value, int shift)
{
    const uint64_t scaled = (uint64_t)value << (unsigned)shift;

    return (int64_t)scaled;
}

/* value / 2^shift, rounded down. */
static inline int64_t fx_floor64(int64_t value, int shift)
{
    return value >> shift;
}

/* value / 2^shift, to the nearest; a tie goes up. */
static inline int64_t fx_nearest64(int64_t value, int shift)
{
    const int half_bit = shift - 1;

    return (value >> shift) + ((value >> half_bit) & 1);
}

/* value / 2^shift, to the nearest; a tie goes to the even neighbour. */
static inline int64_t fx_nearest_even64(int64_t value, int shift)
{
    const int64_t half = fx_scale64(1, shift - 1);
    const int64_t below = value >> shift;
    const int64_t dropped = value & ((2 * half) - 1);

    return below + (((dropped > half) || ((dropped == half) && ((below & 1) != 0))) ? 1 : 0);
}

/* value / 2^shift, rounded toward zero. */
static inline int64_t fx_toward_zero64(int64_t value, int shift)
{
    return (value >> shift) + (((value < 0) && (fx_low_bits64(value, shift) != 0)) ? 1 : 0);
}

/* The nearest value from lowest to highest. */
static inline int64_t fx_saturate64(int64_t value, int64_t lowest, int64_t highest)
{
    return (value < lowest) ? lowest : ((value > highest) ? highest : value);
}

/* The low bits of value, read as a word that spans lowest to highest. */
static inline int64_t fx_wrap64(int64_t value, int64_t lowest, int64_t highest)
{
    /* The sign bit is the lowest one set in `lowest`, and weighs as much. An unsigned word has none. */
    const uint64_t sign_bit = 0u - (uint64_t)lowest;

    return (value & highest) + ((((uint64_t)value & sign_bit) != 0u) ? lowest : 0);
}

/* The caller has shown that value is not the most negative one. */
static inline int64_t fx_abs64(int64_t value)
{
    return (value < 0) ? fx_sub64(0, value) : value;
}

/* A sum that was taken modulo 2^32, as the signed number that it stands for. Sources that were generated
 * by fxdetect 0.1 call it, and may share this header. */
static inline int32_t fx_signed32(uint32_t sum)
{
    return (int32_t)sum;
}

#endif
