#pragma once

#include <doctest/doctest.h>
#include <cmath>
#include <numbers>
#include <string>
#include <utility>
#include <vector>
#include "host/simulation/sequences.hpp"
#include "tests/formulas/support.hpp"

namespace ddf::test {

/// From the text of a table, as the program reads it.
inline Sequence rows_of(const Config& config, const std::string& csv) {
  return read_sequences(Scratch().put(csv), config.problem, {}).front();
}

inline std::vector<Sequence> simulated(const Config& config, Index count = 1) {
  return simulate(*cpu().make_backend(1), config.problem, truth_for(config, Audience::kUser),
                  {0, count});
}

/// Of the first state at the last row.
struct Answer {
  double mean, sd, log_evidence;
};

inline Answer answer_of(const Filtered& result) {
  const Estimate& last = result.estimates.back();
  return {last.mean.front(), last.sd.front(), last.log_evidence.value_or(0)};
}

inline Answer answer_of(const Config& config, const std::string& variant,
                        const Sequence& sequence) {
  const Filtered result = filtered(classical(config, variant), sequence);
  INFO(variant);
  CHECK(result.warnings == "");
  return answer_of(result);
}

/// The mean and the deviation in deviations, and the evidence in three times as many nats.
inline void check_near(const Answer& found, const Answer& right, double tolerance) {
  CHECK(std::abs(found.mean - right.mean) <= tolerance * right.sd);
  CHECK(std::abs(found.sd - right.sd) <= tolerance * right.sd);
  CHECK(std::abs(found.log_evidence - right.log_evidence) <= 3 * tolerance);
}

using Tolerances = std::initializer_list<std::pair<const char*, double>>;

inline void check_methods(const Config& config, const Sequence& sequence, const Answer& right,
                          Tolerances methods) {
  for (const auto& [variant, tolerance] : methods) {
    INFO(std::string(variant));
    check_near(answer_of(config, variant, sequence), right, tolerance);
  }
}

/// The Kalman filter of one state, by hand.
struct ScalarKalman {
  double mean = 0, variance = 1, log_evidence = 0;

  void step(double factor, double offset, double noise) {
    mean = factor * mean + offset;
    variance = factor * factor * variance + noise;
  }
  void observe(double value, double noise) {
    const double spread = variance + noise;
    log_evidence -=
        (std::log(2 * std::numbers::pi * spread) + std::pow(value - mean, 2) / spread) / 2;
    mean += variance / spread * (value - mean);
    variance *= noise / spread;
  }
  Answer answer() const { return {mean, std::sqrt(variance), log_evidence}; }
};

}  // namespace ddf::test
