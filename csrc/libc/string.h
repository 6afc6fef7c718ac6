/* The least of a C library, for firmware under test whose compiler has none for a chip. */
#ifndef FXDETECT_STRING_H
#define FXDETECT_STRING_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif
void *memcpy(void *to, const void *from, size_t count);
void *memmove(void *to, const void *from, size_t count);
void *memset(void *to, int byte, size_t count);
int memcmp(const void *a, const void *b, size_t count);
#ifdef __cplusplus
}
#endif

#endif
