/* Start-up for the self-test on a bare Cortex-M: runs main, and exits through semihosting.
 * It needs an emulator or a debugger. Use this file under any terms you like. */
#include <stdint.h>

#define SYS_WRITE0 0x04u
#define SYS_EXIT 0x18u
#define APPLICATION_EXIT 0x20026u
#define RUN_TIME_ERROR 0x20023u

/* From cortex_m.ld. */
extern uint32_t data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void reset(void);

static void semihost(uint32_t operation, uintptr_t argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;

    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

static void finish(const char *message, uint32_t reason)
{
    semihost(SYS_WRITE0, (uintptr_t)message);
    for (;;) {
        semihost(SYS_EXIT, reason);
    }
}

static void fault(void)
{
    finish("self-test FAILED: the processor faulted\n", RUN_TIME_ERROR);
}

void reset(void)
{
    const uint32_t *from = data_load;

    for (volatile uint32_t *to = data_start; to != data_end; ++to) {
        *to = *from++;
    }
    for (volatile uint32_t *to = bss_start; to != bss_end; ++to) {
        *to = 0;
    }
    if (main() != 0) {
        finish("self-test FAILED\n", RUN_TIME_ERROR);
    }
    finish("self-test passed\n", APPLICATION_EXIT);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {stack_top, reset, fault, fault};
