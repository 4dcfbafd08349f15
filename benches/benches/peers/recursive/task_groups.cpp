// The oneTBB side of the benchmarks in this folder.
//
// task_groups PROGRAM SIZE THREADS RUNS prints the answer, and the nanoseconds for all the runs.
// One more run comes before them, untimed, to start the workers and fill the allocator's pools.

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include <array>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <iostream>
#include <map>
#include <numeric>
#include <string>

namespace {

using std::uint64_t;

uint64_t fib(uint64_t n) {
    if (n < 2) return n;
    uint64_t a = 0;
    tbb::task_group group;
    group.run([&a, n] { a = fib(n - 1); });
    uint64_t b = fib(n - 2);
    group.wait();
    return a + b;
}

uint64_t skynet(uint64_t first, uint64_t leaves) {
    if (leaves == 1) return first;
    std::array<uint64_t, 10> sums{};
    uint64_t share = leaves / sums.size();
    tbb::task_group group;
    for (uint64_t &sum : sums) {
        group.run([&sum, first, share] { sum = skynet(first, share); });
        first += share;
    }
    group.wait();
    return std::accumulate(sums.begin(), sums.end(), uint64_t{0});
}

// The same as `N` in queens.rs.
constexpr int QUEENS = 12;

struct Board {
    std::array<std::uint8_t, QUEENS> columns{};
    std::uint8_t rows = 0;

    bool is_safe(int column) const {
        for (int row = 0; row < rows; row++) {
            int apart = std::abs(columns[row] - column);
            if (apart == 0 || apart == rows - row) return false;
        }
        return true;
    }

    Board with(int column) const {
        Board next = *this;
        next.columns[next.rows++] = column;
        return next;
    }
};

uint64_t queens(const Board &board) {
    if (board.rows == QUEENS) return 1;
    std::array<uint64_t, QUEENS> counts{};
    tbb::task_group group;
    for (int column = 0; column < QUEENS; column++) {
        if (!board.is_safe(column)) continue;
        group.run([&count = counts[column], next = board.with(column)] { count = queens(next); });
    }
    group.wait();
    return std::accumulate(counts.begin(), counts.end(), uint64_t{0});
}

[[noreturn]] void fail(const char *reason) {
    std::cerr << "error: " << reason << '\n';
    std::exit(2);
}

}  // namespace

int main(int count, char **arguments) {
    const std::map<std::string, uint64_t (*)(uint64_t)> programs = {
        {"fib", fib},
        {"skynet", [](uint64_t leaves) { return skynet(0, leaves); }},
        {"queens", [](uint64_t size) {
             if (size != QUEENS) fail("the board's size differs from QUEENS");
             return queens(Board{});
         }},
    };
    if (count != 5 || !programs.count(arguments[1])) fail("expected PROGRAM SIZE THREADS RUNS");
    auto program = programs.at(arguments[1]);
    uint64_t size = std::stoull(arguments[2]), runs = std::stoull(arguments[4]);
    int threads = std::stoi(arguments[3]);

    // An arena alone gets no more threads than there are cores.
    tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
    tbb::task_arena(threads).execute([&] {
        uint64_t answer = program(size);
        auto start = std::chrono::steady_clock::now();
        for (uint64_t run = 0; run < runs; run++)
            if (program(size) != answer) fail("two runs gave different answers");
        std::chrono::nanoseconds elapsed = std::chrono::steady_clock::now() - start;
        std::cout << answer << ' ' << elapsed.count() << '\n';
    });
}
