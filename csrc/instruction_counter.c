/* A block hook for the unicorn emulator that counts instructions. It runs on the host.
 * In Python the same hook would be a hundred times slower than the code that it watches. */
#include "traces.h"

#define REMEMBERED_BLOCKS 16384u
#define LONGEST_BLOCK 8192u /* in bytes; the emulator ends a block within two pages */

struct counter {
    uint64_t instructions;
    uint64_t limit; /* the emulation is stopped here */
    int (*stop)(void *engine);
    int (*read)(void *engine, uint64_t address, void *bytes, uint64_t size);
    uint32_t is_thumb; /* or else RISC-V */
    uint32_t hook; /* the address of a binary's own trace function, whose arguments are collected */
    int (*read_register)(void *engine, int number, void *value);
    int arguments[4];
    int64_t *traces; /* or NULL */
};

void count_block(void *engine, uint64_t address, uint32_t size, struct counter *counter);

static struct block {
    uint32_t address, size, instructions;
} remembered[REMEMBERED_BLOCKS];

static uint32_t instructions_in(void *engine, uint64_t address, uint32_t size, const struct counter *counter)
{
    static uint8_t code[LONGEST_BLOCK];
    uint32_t count = 0;

    if (size > LONGEST_BLOCK || counter->read(engine, address, code, size) != 0) {
        return 1; /* it cannot be run either */
    }
    for (uint32_t at = 0; at + 1u < size; ++count) {
        const int is_long = counter->is_thumb ? code[at + 1u] >= 0xE8u : (code[at] & 3u) == 3u;

        at += is_long ? 4u : 2u;
    }
    return count;
}

static void take_trace(void *engine, const struct counter *counter)
{
    uint32_t words[4];

    for (unsigned i = 0; i < 4u; ++i) {
        counter->read_register(engine, counter->arguments[i], &words[i]);
    }
    collect(counter->traces, words[0], words[1], (int64_t)((uint64_t)words[3] << 32 | words[2]));
}

void count_block(void *engine, uint64_t address, uint32_t size, struct counter *counter)
{
    struct block *const block = &remembered[address / 2u % REMEMBERED_BLOCKS];

    if (block->address != address || block->size != size) {
        block->address = (uint32_t)address;
        block->size = size;
        block->instructions = instructions_in(engine, address, size, counter);
    }
    if (address == counter->hook && counter->traces != NULL) {
        take_trace(engine, counter);
    }
    counter->instructions += block->instructions;
    if (counter->instructions > counter->limit) {
        counter->stop(engine);
    }
}
