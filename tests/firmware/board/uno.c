/* An Arduino Uno in simavr, which times its UART. The serial line is the standard streams. */
#include <poll.h>
#include <unistd.h>

#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>

#define CYCLES_A_BYTE 1600 /* a little slower than 115200 baud */

static int line;

static void send_byte(avr_irq_t *irq, uint32_t value, void *unused)
{
    const uint8_t byte = (uint8_t)value;

    if (write(line, &byte, 1) != 1) {
        _exit(0);
    }
}

int main(int count, char **words)
{
    avr_t *const avr = avr_make_mcu_by_name("atmega328p");
    struct pollfd input = {STDIN_FILENO, POLLIN, 0};
    uint32_t size, start, no_flags = 0;
    uint8_t *const program = read_ihex_file(words[1], &size, &start);
    uint8_t byte;

    line = dup(STDOUT_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO); /* where simavr logs */
    avr_init(avr);
    avr->frequency = 16000000;
    avr_loadcode(avr, program, size, start);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), send_byte, NULL);
    for (;;) {
        for (const avr_cycle_count_t until = avr->cycle + CYCLES_A_BYTE; avr->cycle < until;) {
            if (avr_run(avr) != cpu_Running) {
                return 1;
            }
        }
        if (poll(&input, 1, 0) > 0) {
            if (read(STDIN_FILENO, &byte, 1) != 1) {
                return 0;
            }
            avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), byte);
        }
    }
}
