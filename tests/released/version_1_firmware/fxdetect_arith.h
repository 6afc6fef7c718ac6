/* Shifts, rounding and overflow for generated detectors, on signed words of 32 and 64 bits.
 *
 * A shift is from 1 to 30 bits in a 32-bit word, and from 1 to 62 in a 64-bit one. No function
 * adds before it shifts, so none can overflow. Use this file under any terms you like. */
#ifndef FXDETECT_ARITH_H
#define FXDETECT_ARITH_H

#include <stdint.h>

#define FXDETECT_ARITH_VERSION 1

/* C leaves these to the compiler. One that decides otherwise stops here, on a negative array size. */
#define FX_STATIC_ASSERT(condition, name) typedef char fx_requires_##name[(condition) ? 1 : -1]
FX_STATIC_ASSERT((INT32_C(-5) >> 1) == -3 && (INT64_C(-5) >> 1) == -3, an_arithmetic_right_shift);
FX_STATIC_ASSERT((int32_t)UINT32_C(0xFFFFFFFB) == -5, conversion_to_signed_modulo_2_32);
FX_STATIC_ASSERT(sizeof(int) <= sizeof(int32_t), no_promotion_of_32_bit_words);
FX_STATIC_ASSERT((INT32_C(-5) & 0xFF) == 0xFB, twos_complement);

/* How far to unroll the next loop. It is only a hint, and keeps the code small at -O2. */
#define FX_PRAGMA(words) _Pragma(#words)
#if defined(__clang__)
#define FX_UNROLL(times) FX_PRAGMA(unroll times)
#elif defined(__GNUC__) && __GNUC__ >= 8
#define FX_UNROLL(times) FX_PRAGMA(GCC unroll times)
#else
#define FX_UNROLL(times)
#endif

/* ---- 32 bits ---- */

/* value * 2^shift. The caller has shown that it fits. */
static inline int32_t fx_scale32(int32_t value, int shift)
{
    return value * ((int32_t)1 << shift);
}

/* value / 2^shift, rounded down. */
static inline int32_t fx_floor32(int32_t value, int shift)
{
    return value >> shift;
}

/* value / 2^shift, to the nearest; a tie goes up. */
static inline int32_t fx_nearest32(int32_t value, int shift)
{
    return (value >> shift) + ((value >> (shift - 1)) & 1);
}

/* value / 2^shift, to the nearest; a tie goes to the even neighbour. */
static inline int32_t fx_nearest_even32(int32_t value, int shift)
{
    const int32_t half = (int32_t)1 << (shift - 1);
    const int32_t below = value >> shift;
    const int32_t dropped = value & (2 * half - 1);

    return below + (dropped > half || (dropped == half && (below & 1) != 0));
}

/* value / 2^shift, rounded toward zero. */
static inline int32_t fx_toward_zero32(int32_t value, int shift)
{
    return (value >> shift) + (value < 0 && (value & (((int32_t)1 << shift) - 1)) != 0);
}

/* The nearest value from lowest to highest. */
static inline int32_t fx_saturate32(int32_t value, int32_t lowest, int32_t highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

/* The low bits of value, read as a word that spans lowest to highest. */
static inline int32_t fx_wrap32(int32_t value, int32_t lowest, int32_t highest)
{
    /* The sign bit is the lowest one set in `lowest`, and weighs as much. An unsigned word has none. */
    const uint32_t sign_bit = 0u - (uint32_t)lowest;

    return (value & highest) + (((uint32_t)value & sign_bit) != 0u ? lowest : 0);
}

/* The caller has shown that value is not the most negative one. */
static inline int32_t fx_abs32(int32_t value)
{
    return value < 0 ? -value : value;
}

/* ---- 64 bits ---- */

/* value * 2^shift. The caller has shown that it fits. */
static inline int64_t fx_scale64(int64_t value, int shift)
{
    return value * ((int64_t)1 << shift);
}

/* value / 2^shift, rounded down. */
static inline int64_t fx_floor64(int64_t value, int shift)
{
    return value >> shift;
}

/* value / 2^shift, to the nearest; a tie goes up. */
static inline int64_t fx_nearest64(int64_t value, int shift)
{
    return (value >> shift) + ((value >> (shift - 1)) & 1);
}

/* value / 2^shift, to the nearest; a tie goes to the even neighbour. */
static inline int64_t fx_nearest_even64(int64_t value, int shift)
{
    const int64_t half = (int64_t)1 << (shift - 1);
    const int64_t below = value >> shift;
    const int64_t dropped = value & (2 * half - 1);

    return below + (dropped > half || (dropped == half && (below & 1) != 0));
}

/* value / 2^shift, rounded toward zero. */
static inline int64_t fx_toward_zero64(int64_t value, int shift)
{
    return (value >> shift) + (value < 0 && (value & (((int64_t)1 << shift) - 1)) != 0);
}

/* The nearest value from lowest to highest. */
static inline int64_t fx_saturate64(int64_t value, int64_t lowest, int64_t highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

/* The low bits of value, read as a word that spans lowest to highest. */
static inline int64_t fx_wrap64(int64_t value, int64_t lowest, int64_t highest)
{
    /* The sign bit is the lowest one set in `lowest`, and weighs as much. An unsigned word has none. */
    const uint64_t sign_bit = 0u - (uint64_t)lowest;

    return (value & highest) + (((uint64_t)value & sign_bit) != 0u ? lowest : 0);
}

/* The caller has shown that value is not the most negative one. */
static inline int64_t fx_abs64(int64_t value)
{
    return value < 0 ? -value : value;
}

/* A sum that was taken modulo 2^32, as the signed number that it stands for. */
static inline int32_t fx_signed32(uint32_t sum)
{
    return (int32_t)sum;
}

#endif
