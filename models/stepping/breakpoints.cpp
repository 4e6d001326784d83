#include "models/stepping/breakpoints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include "core/base/error.hpp"
#include "models/stepping/intervals.hpp"

namespace ddf {
namespace {

/// Halves a stretch of time until the formulas neither switch nor change much within each part.
class BreakpointFinder {
 public:
  BreakpointFinder(const Problem& problem, const InputPath& path, double resolved,
                   std::vector<double>& times)
      : problem_(problem), path_(path), resolved_(resolved), found_(times) {}

  /// No input may jump or bend between the two times.
  void search(double from, double to) {
    start_ = from;
    divide(from, to, false);
  }

 private:
  static constexpr int kMostSweeps = 3'000'000;

  Sweep sweep_over(double from, double to) {
    if (++sweeps_ > kMostSweeps) {
      throw InputError(fmt::format(
          "the model switches tens of thousands of times in the gap around {} = {:g}, which is too "
          "often to step to each; write its average over the switches instead",
          problem_.time.column, from));
    }
    const Context first = path_.within(start_, from);
    const Context last = path_.within(start_, to);
    std::vector<Interval> entries(first.size());
    for (std::size_t k = 0; k < first.size(); ++k) {
      // Irrational shares keep the samples off the round numbers that formulas compare with.
      entries[k] = {
          std::min(first[k], last[k]),
          std::max(first[k], last[k]),
          {std::lerp(first[k], last[k], 0.2360679775), std::lerp(first[k], last[k], 0.7320508076)}};
    }
    return sweep(problem_.formulas->timing, entries);
  }

  void divide(double from, double to, bool was_steep) {
    // A pole is steep at every scale, so a pulse is followed only down to this share of a step.
    constexpr double kNarrowestPulse = 1e-9;
    const Sweep found = sweep_over(from, to);
    const double length = to - from;
    const bool is_steep = found.is_steep && length > kNarrowestPulse * problem_.time.step;
    if ((is_steep || found.may_switch) && length > breakpoint_margin(problem_, from) / 16) {
      divide(from, std::midpoint(from, to), is_steep);
      divide(std::midpoint(from, to), to, is_steep);
    } else if (!found.may_switch) {
      if (branches_.value_or(found.branches) != found.branches) found_.push_back(from);
      branches_ = found.branches;
    }
    if (was_steep && !is_steep && length < resolved_) found_.insert(found_.end(), {from, to});
  }

  const Problem& problem_;
  const InputPath& path_;
  double resolved_;
  std::vector<double>& found_;
  double start_ = 0;
  std::optional<std::uint64_t> branches_;  ///< Those of the latest part that had no switch.
  int sweeps_ = 0;
};

bool reads_inputs(const Problem& problem) {
  return std::ranges::any_of(problem.formulas->timing.code, [&](const Instruction& step) {
    return step.code == Opcode::kUniform && step.third >= kFirstInputEntry &&
           step.third < kFirstInputEntry + std::ssize(problem.inputs.names);
  });
}

}  // namespace

double breakpoint_margin(const Problem& problem, double time) {
  return 3e-14 * (std::abs(time) + problem.time.step);
}

std::vector<double> breakpoints(const Problem& problem, std::span<const InputPath> paths,
                                double from, double to, double resolved) {
  if (problem.formulas->timing.code.empty()) return {};
  if (paths.front().holds() && !problem.traits().reads_time) return {};
  std::vector<double> found;
  for (const InputPath& path : reads_inputs(problem) ? paths : paths.first(1)) {
    BreakpointFinder finder(problem, path, resolved, found);
    double start = from;
    for (const double end : path.breaks(from, to, true))
      finder.search(std::exchange(start, end), end);
    finder.search(start, to);
  }
  std::ranges::sort(found);
  std::vector<double> times;
  for (const double time : found) {
    const double slack = breakpoint_margin(problem, time) / 2;
    if (time > (times.empty() ? from : times.back()) + slack && time < to - slack)
      times.push_back(time);
  }
  return times;
}

}  // namespace ddf
