/* Runs a detector from states that it would never leave, under AddressSanitizer. Exits 0 if it stays in bounds. */
#include <stdlib.h>
#include <string.h>

#include "fxd.h"

static uint32_t draw(void)
{
    static uint32_t seed = 1;

    seed = seed * 1664525u + 1013904223u;
    return seed >> 8;
}

/* Both buffers are exactly as long as the header asks. */
static void run(fxd_state_t *state, size_t count)
{
    fxd_sample_t *const frames = malloc(count * FXD_CHANNELS * sizeof *frames);
    fxd_result_t *const results = malloc(FXD_MAX_RESULTS(count) * sizeof *results);
    const unsigned quiet = draw() % 16u;

    for (size_t i = 0; i < count * FXD_CHANNELS; ++i) {
        frames[i] = (fxd_sample_t)((fxd_sample_t)draw() >> quiet);
    }
    if (fxd_process(state, frames, count, results) > FXD_MAX_RESULTS(count)) {
        abort();
    }
    free(frames);
    free(results);
}

static void go_on(fxd_state_t *state)
{
    run(state, 1u + draw() % 3u);
    run(state, 2u * FXD_FRAMES_PER_RESULT + draw() % 300u);
}

int main(void)
{
    fxd_state_t *const state = malloc(sizeof *state), *const sound = malloc(sizeof *sound);
    unsigned char *const bytes = (unsigned char *)state;
    static const unsigned char ends[] = {0x00, 0x01, 0x7F, 0x80, 0xFF};

    fxd_init(sound);
    for (unsigned trial = 0; trial < 1500u; ++trial) {
        run(sound, draw() % FXD_FRAMES_PER_RESULT + FXD_FRAMES_PER_RESULT);
        memcpy(state, sound, sizeof *state);
        if (trial < 256u) {
            memset(state, (int)trial, sizeof *state);
        } else if (trial < 512u) {
            bytes[(trial - 256u) / 8u % sizeof *state] ^= (unsigned char)(1u << trial % 8u);
        } else {
            for (size_t i = 0, rarity = (size_t)1 << draw() % 7u; i < sizeof *state; ++i) {
                if (draw() % rarity == 0u) {
                    bytes[i] = trial % 2u ? ends[draw() % 5u] : (unsigned char)draw();
                }
            }
        }
        go_on(state);
        if (trial % 16u == 0u) {
            run(state, 40u * FXD_FRAMES_PER_RESULT); /* past the end of a block */
        }
    }
    free(state);
    free(sound);
    return 0;
}
