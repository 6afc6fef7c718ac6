/* The agent on QEMU's mps2-an386, with its first UART and its free-running counter. */
#include "board/fxd_agent.h"

#define UART ((volatile uint32_t *)0x40004000)
#define COUNTER (*(volatile uint32_t *)0x40028018)

enum { DATA, STATE, CONTROL, DIVIDER = 4 };
enum { SENDING = 1, RECEIVING = 2 };

static uint8_t get_byte(void)
{
    while (!(UART[STATE] & RECEIVING)) {
    }
    return (uint8_t)UART[DATA];
}

static void put_byte(uint8_t byte)
{
    while (UART[STATE] & SENDING) {
    }
    UART[DATA] = byte;
}

static uint32_t cycles(void)
{
    return COUNTER;
}

int main(void)
{
    UART[DIVIDER] = 217;
    UART[CONTROL] = SENDING | RECEIVING;
    (void)UART[DATA]; /* QEMU offers input only after a read */
    fxd_agent_run(get_byte, put_byte, cycles);
    return 1;
}
