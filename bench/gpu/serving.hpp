// A contender's half of its talk with peers/contest.py, as peers/exchange.py describes it.
#pragma once

#include <functional>
#include <iostream>
#include <string>

#include "core/base/stopwatch.hpp"
#include "host/files/io/safetensors.hpp"

namespace ddf::bench::gpu {

/// `wait` returns when the device has finished.
inline void serve(const TensorFile& answers, const std::function<void()>& work,
                  const std::function<void()>& wait) {
  constexpr double kShortestTrial = 0.1;
  write_safetensors("answers.safetensors", answers);
  std::cout << "ready\n" << std::flush;
  int repeats = 1;
  for (std::string request; std::getline(std::cin, request);) {
    double seconds = 0;
    for (;; repeats *= 2) {
      const Stopwatch stopwatch;
      for (int i = 0; i < repeats; ++i) work();
      wait();
      seconds = stopwatch.seconds();
      if (seconds >= kShortestTrial) break;
    }
    std::cout << seconds / repeats << '\n' << std::flush;
  }
}

}  // namespace ddf::bench::gpu
