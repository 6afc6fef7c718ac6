/* Collects the values that a firmware under test traces, in an area that the verifier reads. */
#include <stddef.h>
#include <stdint.h>

/* The area starts with these words. Each lane then has a row: a count, and room for that many values. */
enum { NODE_COUNT, STRAY_COUNT, NODE_TABLE };
enum { LANES, ROOM, FIRST_ROW, WORDS_PER_NODE };

static inline void collect(int64_t *area, unsigned node, unsigned lane, int64_t value)
{
    if (node >= (size_t)area[NODE_COUNT] || lane >= (size_t)area[NODE_TABLE + node * WORDS_PER_NODE + LANES]) {
        ++area[STRAY_COUNT];
        return;
    }

    const int64_t *const entry = &area[NODE_TABLE + node * WORDS_PER_NODE];
    const size_t room = (size_t)entry[ROOM];
    int64_t *const row = &area[(size_t)entry[FIRST_ROW] + lane * (room + 1u)];
    const size_t count = (size_t)row[0];

    if (count < room) {
        row[1u + count] = value;
    }
    row[0] = (int64_t)(count + 1u);
}
