/* Prints a hash of the probabilities of three classes, for every set of pairs in which one class loses
 * neither of its two by more than 5 / 32768. In any other set, each diagonal entry of Q is at least 2, and so is
 * every total in improve_class. */
#include <stdio.h>

#include "fxd.c"

int main(void)
{
    uint64_t hash = 0u;

    for (unsigned losses = 0u; losses < 36u; ++losses) {
        const unsigned a = losses / 6u, b = losses % 6u, one = PROBABILITY_ONE;

        for (unsigned other = 0u; other <= one; ++other) {
            const probability_t sets[3][3] = {{one - a, one - b, other}, {a, other, one - b}, {other, a, b}};

            for (unsigned winner = 0u; winner < 3u; ++winner) {
                probability_t p[3];

                couple(sets[winner], p);
                hash = ((hash * 1000003u) + p[0]) * 1000003u + p[1];
            }
        }
    }
    printf("%llx\n", (unsigned long long)hash);
    return 0;
}
