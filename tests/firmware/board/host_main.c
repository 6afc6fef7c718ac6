/* The agent on this computer, with its standard streams for a serial line. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "board/fxd_agent.h"

static uint8_t get_byte(void)
{
    static uint8_t waiting[4096];
    static ssize_t next, end;

    if (next == end) {
        fflush(stdout);
        next = 0;
        if ((end = read(STDIN_FILENO, waiting, sizeof waiting)) <= 0) {
            exit(0);
        }
    }
    return waiting[next++];
}

static void put_byte(uint8_t byte)
{
    putchar(byte);
}

/* Every call takes 1000 cycles, and the counter soon wraps. */
static uint32_t cycles(void)
{
    static uint32_t count = UINT32_MAX - 100500u;

    return count += 1000u;
}

int main(void)
{
    fxd_agent_run(get_byte, put_byte, cycles);
}
