#include "cpu/runtime/thread_pool.hpp"

#include <doctest/doctest.h>

#include <chrono>
#include <latch>

#include "core/base/error.hpp"
#include "cpu/runtime/workers.hpp"

namespace ddf::cpu {
namespace {

TEST_CASE("each share runs exactly once, whether its thread spins, sleeps or comes too late") {
  constexpr int kThreads = 5;
  ThreadPool pool(kThreads);
  std::vector<int> runs(kThreads);
  std::vector<int> expected(kThreads);
  for (int job = 0; job < 3000; ++job) {
    if (job % 100 == 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
    const int shares = job % kThreads + 1;
    pool.run(shares, [&](int share) { ++runs[share]; });
    for (int share = 0; share < shares; ++share) ++expected[share];
    REQUIRE(runs == expected);
  }
}

TEST_CASE("shares run side by side, and another thread's error reaches the caller once") {
  ThreadPool pool(3);
  std::this_thread::sleep_for(std::chrono::milliseconds(2));
  std::latch together(3);
  const auto failing = [&](int share) {
    together.arrive_and_wait();
    if (share == 2) throw Error("from a share");
  };
  CHECK_THROWS_WITH_AS(pool.run(3, failing), "from a share", Error);
  CHECK_NOTHROW(pool.run(3, [](int /*share*/) {}));
}

TEST_CASE("the tasks of a thread that is held up are taken by another, each once") {
  constexpr Index kTasks = 40;
  Workers workers(2);
  std::vector<int> runs(kTasks);
  std::latch others(kTasks - 1);
  workers.for_each(kTasks, [&](Index task, Scratch& /*scratch*/) {
    ++runs[task];
    task == 0 ? others.wait() : others.count_down();
  });
  CHECK(runs == std::vector<int>(kTasks, 1));
}

}  // namespace
}  // namespace ddf::cpu
