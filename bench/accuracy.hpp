// The checks that come before a filter is timed against another package's. Each fails on a NaN.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "bench/peer_process.hpp"
#include "core/filter.hpp"

namespace ddf::bench {

/// Of every row of every sequence, in order.
struct Answers {
  std::vector<double> mean, sd, evidence;
};

Answers answers_of(const std::vector<std::vector<Estimate>>& estimates);
/// Those of a peer that gives all three.
Answers answers_of(const Exchange& exchange);

/// The root mean square of the differences in each of so many equal parts.
std::vector<double> errors_by_part(std::span<const double> found, std::span<const double> right,
                                   std::size_t parts);

/// Each side's errors on the same independent parts of a job.
struct Errors {
  std::vector<double> ours, theirs;
};

/// Prints the mean errors. Throws an Error if either is above `most`, or if ours is above the
/// peer's by more than three standard errors of their paired difference.
void require_accuracy(const std::string& what, const Errors& errors, double most);

/// Prints both values. Throws an Error if either is over four of its sampling `deviation` from the
/// published one, or if ours is further than the peer's by three.
void require_published(const std::string& what, double ours, double theirs, double published,
                       double deviation);

}  // namespace ddf::bench
