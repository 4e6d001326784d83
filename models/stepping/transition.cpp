#include "models/stepping/transition.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include <utility>
#include "core/base/layout.hpp"
#include "models/stepping/breakpoints.hpp"

namespace ddf {
namespace {

constexpr double kMostSubsteps = 1e7;

/// How far a row may lie from a step of a map, as a share of that step. Daily rows keep their place
/// when the clocks change by an hour.
double map_slack(const Problem& problem, double step) {
  constexpr double kUsual = 0.01;
  const std::optional<TimeUnit> unit = problem.reading.unit;
  if (!unit && problem.reading.zone == nullptr) return kUsual;
  if (!has_fixed_length(unit.value_or(TimeUnit::kDay))) return kUsual;
  const double days = step * static_cast<double>(microseconds_in(unit.value_or(TimeUnit::kDay))) /
                      kMicrosecondsPerDay;
  return days < 1 ? kUsual : kUsual + 1 / (24 * days);
}

}  // namespace

Transition::Transition(const Problem& problem, Stepping stepping)
    : problem_(&problem),
      stepping_(problem.traits().is_map ? Stepping{TimeScheme::kMap, problem.map_substeps}
                                        : stepping) {}

void check_substeps(const Problem& problem, double count, double from, double to) {
  if (count <= kMostSubsteps) return;
  throw InputError(
      fmt::format("the gap of {:g} before {} = {} takes {:g} substeps, over the limit of {:g}; "
                  "check time.start and time.step",
                  to - from, problem.time.column, to, count, kMostSubsteps));
}

Subinterval Transition::map_steps(double start, double from, double to) const {
  const TimeGrid& grid = problem_->time;
  const double step = grid.step / stepping_.substeps;
  const double first = std::round((from - start) / step);
  const double last = (to - start) / step;
  const bool is_skipped = std::round(last) == first && from > start && to - from > 1e-6 * step;
  if (is_skipped || std::abs(last - std::round(last)) > map_slack(*problem_, step)) {
    throw InputError(fmt::format(
        "{} = {} is {:.6g} steps of the map after time.start = {}, where a whole "
        "number is needed; the map steps by time.step / time.substeps = {:.7g}; "
        "set time.step to the time between rows, and time.start to a whole number of steps before "
        "the first, or to \"first\"",
        grid.column, to, last, start, step));
  }
  check_substeps(*problem_, std::round(last) - first, from, to);
  return {start + first * step, step, static_cast<int>(std::round(last) - first)};
}

std::vector<Subinterval> Transition::across(std::span<const InputPath> paths, double from,
                                            double to, std::span<const double> around) const {
  const InputPath& path = paths.front();
  if (to == from) return {};
  if (is_map()) return {map_steps(path.start(), from, to)};
  const double per_time = stepping_.substeps / problem_->time.step;
  check_substeps(*problem_, std::ceil((to - from) * per_time), from, to);
  std::vector<double> ends = breakpoints(*problem_, paths, from, to, 1 / per_time);
  // A pulse gets more steps as the rest does, however short it is, or its error could not shrink.
  const int fewest = ends.empty() ? 1 : static_cast<int>(ceil_div(stepping_.substeps, 16));
  append(ends, path.breaks(from, to, false));
  std::ranges::sort(ends);
  ends.push_back(to);
  std::vector<Subinterval> parts;
  double start = from;
  for (const double end : ends) {
    if (end == start) continue;
    // The allowance keeps rounding in the times from adding a step.
    const double allowance = 1e-4 + 4e-16 * std::abs(end) * per_time;
    const int count =
        std::max(fewest, static_cast<int>(std::ceil((end - start) * per_time - allowance)));
    const double step = (end - start) / count;
    parts.push_back({std::exchange(start, end), step, count});
  }
  if (stepping_.prior_rate > 0 && from == path.start()) parts = ramped(parts);
  if (around.empty() || !program().constants) return parts;
  for (Subinterval& part : parts) {
    const Context middle = path.within(part.start, part.start + part.count * part.step / 2);
    part.constants = program().constants(*problem_->formulas, middle, around, part.step);
  }
  return parts;
}

// A drift such as −x³ brings any start within reach at once: after a time t its rate is at most
// about 2 / t. So the steps may grow in proportion to the time.
std::vector<Subinterval> Transition::ramped(const std::vector<Subinterval>& parts) const {
  const int each = std::max(8, stepping_.substeps / 8);
  const double start = parts.front().start;
  std::vector<Subinterval> ramp;
  for (const Subinterval& part : parts) {
    double time = part.start - start;
    const double end = time + part.count * part.step;
    const auto add = [&](double length, double step) {
      const int count = static_cast<int>(std::ceil(length / step - 1e-4));
      ramp.push_back({start + time, length / std::max(count, 1), std::max(count, 1)});
      time += length;
    };
    while (time < end) {
      const double step = std::max(time, 2 / stepping_.prior_rate) / each;
      const bool is_last = step >= part.step || time + each * step >= end;
      add(is_last ? end - time : each * step, std::min(step, part.step));
      if (is_last) break;
    }
  }
  return ramp;
}

bool Transition::is_timed(const InputPath& path) const {
  const ModelTraits& traits = problem_->traits();
  const bool steady =
      path.holds() && !(traits.is_map && problem_->inputs.table) && !traits.reads_time;
  return traits.timed_motion && !steady;
}

Context Transition::stage(const InputPath& path, const Subinterval& part, int substep,
                          double share) const {
  const double time = part.time(substep);
  if (is_map()) return path.at(time, map_slack(*problem_, part.step) * part.step);
  const double margin =
      problem_->traits().switches ? breakpoint_margin(*problem_, time) / part.step : 0;
  const double inside = std::min(margin, 0.25);
  return path.within(part.start, time + std::clamp(share, inside, 1 - inside) * part.step);
}

std::vector<double> Transition::uniforms(const InputPath& path, const Subinterval& part,
                                         int substep) const {
  const Program& code = program().program;
  if (code.prelude.outputs == 0) return {};
  Context all = context(path, part, substep);
  if (program().is_euler || is_map()) return code.uniforms(all);
  const std::size_t signals = kFirstInputEntry + problem_->inputs.names.size();
  for (const double share : {0.5, 1.0}) {
    const Context later = stage(path, part, substep, share);
    append(all, std::span(later).first(signals));
  }
  all.push_back(part.step);
  append(all, part.constants);
  return code.uniforms(all);
}

}  // namespace ddf
