// Clocks a detector that Yosys has turned into C++, and keeps what it gives. fxdetect/hdl/simulation.py builds it.
//
// ports.h defines RESULT_FIELDS(X), and which of these hold: TRACED, PROGRAMMABLE, and ONE_PASS, that
// everything is clocked by the rising edge and one evaluation settles it.
#include "detector.cpp"
#include "ports.h"

extern "C" {

// Where values go. A row is one lane of a node, or a field of the result.
struct rows {
    uint64_t *values;
    const int64_t *starts; // of each row in `values`, and the end of the last
    int64_t *counts;
    const int32_t *of_trace; // the row for node * channels + channel, or -1
    int64_t nodes, channels, first_result;
};

struct tally {
    int64_t taken, busy_clocks, worst_frame_clocks, stray_node, stray_channel;
};

enum outcome { DONE, NO_SAMPLE_TAKEN, NO_RESULT, STRAY_TRACE, NEVER_SETTLES, NO_PARAMETER_TAKEN };
}

namespace {

const int MOST_PASSES = 1000;

template <class Port> uint64_t get(const Port &port) { return port.template get<uint64_t>(); }

template <class Port> void set(Port &port, uint64_t bits)
{
    port.template set<uint64_t>(Port::bits < 64 ? bits & ((uint64_t(1) << Port::bits % 64) - 1) : bits);
}

struct Bench {
    cxxrtl_design::p_detector top;
    uint64_t seed = 0;
    int64_t frame_clocks = 0;
    bool unsettled = false;

    uint64_t random()
    {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        return seed >> 32;
    }

    void settle()
    {
        for (int pass = 0; pass < MOST_PASSES; ++pass) {
            top.eval();
            if (!top.commit()) return;
        }
        unsettled = true;
    }

    // After this the outputs are as a register would see them at the coming edge.
    void before_edge()
    {
#if ONE_PASS
        top.prev_p_clock = cxxrtl::value<1>{0u};
        set(top.p_clock, 1);
        top.eval();
#else
        set(top.p_clock, 0);
        settle();
#endif
    }

    void edge()
    {
#if ONE_PASS
        top.commit();
#else
        set(top.p_clock, 1);
        settle();
#endif
    }

    void offer(bool valid, uint64_t sample)
    {
        set(top.p_sample__valid, valid);
        set(top.p_sample, valid ? sample : random());
    }
};

void keep(const rows &to, int64_t row, uint64_t value)
{
    const int64_t place = to.starts[row] + to.counts[row]++;
    if (place < to.starts[row + 1]) to.values[place] = value;
}

} // namespace

extern "C" {

void *create(uint64_t seed)
{
    Bench *bench = new Bench;
    bench->seed = seed;
    return bench;
}

void destroy(void *bench) { delete static_cast<Bench *>(bench); }

// Runs that many clocks on noise, and cuts them short with a reset of one clock.
void reset(void *handle, int64_t noisy_clocks)
{
    Bench &bench = *static_cast<Bench *>(handle);
    for (int64_t left = noisy_clocks; left >= 0 && !bench.unsettled; --left) {
        set(bench.top.p_reset, left == 0);
        bench.offer(left != 0, bench.random());
        bench.before_edge();
        bench.edge();
    }
    set(bench.top.p_reset, 0);
    bench.frame_clocks = -1;
}

void read_ids(void *handle, uint64_t ids[2])
{
    Bench &bench = *static_cast<Bench *>(handle);
    bench.before_edge();
    ids[0] = get(bench.top.p_design__id);
#if PROGRAMMABLE
    ids[1] = get(bench.top.p_hardware__id);
#endif
    bench.edge();
}

// Writes parameters, with pauses.
int load(void *handle, const int64_t *addresses, const int64_t *values, int64_t count, int64_t timeout)
{
#if PROGRAMMABLE
    Bench &bench = *static_cast<Bench *>(handle);
    for (int64_t done = 0, waited = 0; done < count; ++waited) {
        if (waited > timeout || bench.unsettled) return NO_PARAMETER_TAKEN;
        const bool valid = waited >= int64_t(addresses[done] % 3);
        bench.offer(false, 0);
        set(bench.top.p_parameter__valid, valid);
        set(bench.top.p_parameter__address, valid ? addresses[done] : bench.random());
        set(bench.top.p_parameter__value, valid ? values[done] : bench.random());
        bench.before_edge();
        if (valid && get(bench.top.p_parameter__ready)) ++done, waited = -1;
        bench.edge();
    }
    set(bench.top.p_parameter__valid, 0);
#endif
    return DONE;
}

// Gives the samples, with random pauses, waits for the results that are due, and then for `linger` clocks more.
int run(void *handle, const int64_t *samples, int64_t count, int64_t results_due, int64_t timeout, int64_t linger,
        const rows *to, tally *seen)
{
    Bench &bench = *static_cast<Bench *>(handle);
    auto &top = bench.top;
    // A pause ends once the detector has been ready for some clocks, or in any case after a time.
    int64_t pause = 0, waited = 0, channel = 0;

    while (linger > 0) {
        const bool more = seen->taken < count, valid = more && (pause == 0 || waited > linger);
        bench.offer(valid, more ? samples[seen->taken] : 0);
        bench.before_edge();
        if (bench.unsettled) return NEVER_SETTLES;

        const bool ready = get(top.p_sample__ready);
        if (bench.frame_clocks >= 0 && (valid || !ready)) ++bench.frame_clocks, ++seen->busy_clocks;
        if (valid && ready) {
            if (channel == 0) {
                seen->worst_frame_clocks = std::max(seen->worst_frame_clocks, bench.frame_clocks);
                bench.frame_clocks = 0;
            }
            const uint64_t dice = bench.random();
            channel = (channel + 1) % to->channels, ++seen->taken, waited = 0;
            pause = dice % 4 != 0 ? 0 : dice % 1024 != 0 ? 1 + dice / 4 % 3 : 300;
        } else if (ready && pause > 0) {
            --pause;
        }
        if (get(top.p_result__valid)) {
            int64_t row = to->first_result;
#define KEEP(port) keep(*to, row++, get(top.port));
            RESULT_FIELDS(KEEP)
        }
#if TRACED
        if (get(top.p_trace__valid)) {
            const int64_t node = get(top.p_trace__node), lane = get(top.p_trace__channel);
            const bool known = node < to->nodes && lane < to->channels;
            const int32_t row = known ? to->of_trace[node * to->channels + lane] : -1;
            if (row < 0) {
                seen->stray_node = node, seen->stray_channel = lane;
                return STRAY_TRACE;
            }
            keep(*to, row, get(top.p_trace__value));
        }
#endif
        bench.edge();

        // A slow detector may still be at work on the last sample, and another is ready only when offered one.
        ++waited;
        if (!more && to->counts[to->first_result] >= results_due) linger -= ready || waited > timeout / 8;
        else if (waited > timeout) return more ? NO_SAMPLE_TAKEN : NO_RESULT;
    }
    return DONE;
}
}
