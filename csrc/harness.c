/* Linked with a firmware under test, as its trace function. The command line names that in HARNESS_TRACE. */
#include "traces.h"

#ifdef __cplusplus
extern "C" {
#endif
void fxdetect_trace_into(int64_t *words);
void HARNESS_TRACE(unsigned node, unsigned lane, int64_t value);
#ifdef __cplusplus
}
#endif

static int64_t *area;

void fxdetect_trace_into(int64_t *words)
{
    area = words;
}

void HARNESS_TRACE(unsigned node, unsigned lane, int64_t value)
{
    collect(area, node, lane, value);
}
