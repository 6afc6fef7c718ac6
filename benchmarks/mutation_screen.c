/* Runs a firmware on the stimuli in a file, and hashes what it gives after each piece of input.
 * With one argument it prints the hashes. With a file of them as a second, it exits with 1 at the first that differs. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fxd.h"

#define PIECE 997u

static uint64_t lanes[FXD_NODES][64], hash;

void fxd_trace(unsigned node, unsigned lane, int64_t value)
{
    uint64_t *const own = &lanes[node][lane % 64u];

    *own = (*own ^ (uint64_t)value ^ (uint64_t)lane << 40) * UINT64_C(0x9E3779B97F4A7C15) + 1u;
    *own ^= *own >> 29;
}

int main(int count, char **arguments)
{
    static fxd_sample_t frames[PIECE * FXD_CHANNELS];
    static fxd_result_t results[PIECE + 1u];
    static struct { fxd_state_t state; char after[4096]; } memory;
    FILE *const input = fopen(arguments[1], "rb"), *const hashes = count > 2 ? fopen(arguments[2], "r") : NULL;
    int32_t left;

    while (fread(&left, sizeof left, 1, input) == 1) {
        memset(&memory.state, 0xA5, sizeof memory.state);
        fxd_init(&memory.state);
        for (size_t size; left > 0; left -= (int32_t)size) {
            unsigned long long expected;

            size = fread(frames, sizeof frames / PIECE, (size_t)left < PIECE ? (size_t)left : PIECE, input);
            memset(results, 0, sizeof results);
            hash = fxd_process(&memory.state, frames, size, results);
            for (size_t i = 0, bytes = (size_t)hash * sizeof *results; i < bytes; ++i) {
                hash = hash * 1000003u + ((unsigned char *)results)[i];
            }
            for (size_t i = 0; i < FXD_NODES * 64u; ++i) {
                hash = hash * 1000003u + lanes[i / 64u][i % 64u];
            }
            if (hashes == NULL) {
                printf("%llx\n", (unsigned long long)hash);
            } else if (fscanf(hashes, "%llx", &expected) != 1 || expected != hash) {
                return 1;
            }
        }
    }
    return 0;
}
