/* Runs the self-test on an AVR, and says how it went on the serial port. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

int fxd_self_test(void);

int main(void)
{
    UCSR0B = 1 << TXEN0;
    for (const char *text = fxd_self_test() == 0 ? "passed\n" : "FAILED\n"; *text != '\0'; ++text) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = (uint8_t)*text;
    }
    /* The simulator stops when nothing can wake the chip. */
    cli();
    sleep_cpu();
    return 0;
}
