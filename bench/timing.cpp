#include "bench/timing.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <thread>

#include "core/base/statistics.hpp"
#include "core/base/stopwatch.hpp"

namespace ddf::bench {
namespace {

constexpr double kShortestTrial = 0.15;
constexpr int kFewestRounds = 3;
constexpr int kMostRounds = 7;
constexpr double kSecondsForMoreRounds = 8;
/// Lets the spinning threads of the contender before fall asleep.
constexpr std::chrono::milliseconds kPause{20};

}  // namespace

Trial trial_of(std::function<void()> work, std::function<void()> wait) {
  const auto repeat = [work = std::move(work), wait = std::move(wait)](int times) {
    const Stopwatch stopwatch;
    for (int i = 0; i < times; ++i) work();
    wait();
    return stopwatch.seconds() / times;
  };
  double seconds = repeat(1);
  if (seconds < kShortestTrial) seconds = repeat(2);
  return [repeat, times = static_cast<int>(std::ceil(kShortestTrial / seconds))] {
    return repeat(times);
  };
}

std::vector<Timing> alternate(const std::vector<Trial>& trials) {
  std::vector<std::vector<double>> seconds(trials.size());
  const Stopwatch all;
  for (int round = 0; round < kMostRounds; ++round) {
    if (round >= kFewestRounds && all.seconds() > kSecondsForMoreRounds) break;
    for (std::size_t i = 0; i < trials.size(); ++i) {
      std::this_thread::sleep_for(kPause);
      seconds[i].push_back(trials[i]());
    }
  }
  std::vector<Timing> timings;
  for (const std::vector<double>& own : seconds) {
    const auto [least, most] = std::ranges::minmax(own);
    timings.push_back({median(own), (most - least) / median(own)});
  }
  return timings;
}

}  // namespace ddf::bench
