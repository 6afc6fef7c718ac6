/* Reads calls, each a frame count and then its counts. Prints every traced value, and every result. */
#include <stdio.h>
#include <stdlib.h>

#include "fxd.h"

void fxd_trace(unsigned node, unsigned lane, int64_t value)
{
    printf("%u %u %lld\n", node, lane, (long long)value);
}

int main(void)
{
    static fxd_state_t state;
    size_t frames;

    fxd_init(&state);
    while (scanf("%zu", &frames) == 1) {
        /* Of the exact sizes, so that the sanitizer sees any overrun. */
        fxd_sample_t *const counts = malloc(frames * FXD_CHANNELS * sizeof *counts);
        fxd_result_t *const results = malloc(FXD_MAX_RESULTS(frames) * sizeof *results);
        long count;

        for (size_t i = 0; i < frames * FXD_CHANNELS && scanf("%ld", &count) == 1; ++i) {
            counts[i] = (fxd_sample_t)count;
        }
        for (size_t i = 0, produced = fxd_process(&state, counts, frames, results); i < produced; ++i) {
            fxd_trace(FXD_NODES, 0, results[i].label);
            fxd_trace(FXD_NODES, 1, results[i].certainty);
            fxd_trace(FXD_NODES, 2, results[i].settled);
        }
        free(counts);
        free(results);
    }
    return 0;
}
