#include "models/stepping/transition.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <map>
#include <span>
#include <tuple>
#include <utility>
#include <vector>
#include "core/base/layout.hpp"
#include "core/base/normal.hpp"
#include "models/domain.hpp"
#include "models/sde.hpp"
#include "models/stepping/linear_step.hpp"
#include "models/stepping/time_cuts.hpp"

namespace ddf {
namespace {

constexpr double kMostSubsteps = 1e7;

/// In steps of a map: how far a row may lie from one of them. Daily rows keep their place when the
/// clocks change by an hour.
double map_slack(const Problem& problem, double step) {
  constexpr double kUsual = 0.01;
  const std::optional<TimeUnit> unit = problem.reading.unit;
  if (!unit && problem.reading.zone == nullptr) return kUsual;
  if (!has_fixed_length(unit.value_or(TimeUnit::kDay))) return kUsual;
  const double days = step * static_cast<double>(microseconds_in(unit.value_or(TimeUnit::kDay))) /
                      kMicrosecondsPerDay;
  return days < 1 ? kUsual : kUsual + 1 / (24 * days);
}

/// States that the patterns connect, so that each group's matrices can be formed alone.
std::vector<std::vector<int>> groups_of(const Pattern& lower_triangle, int d) {
  std::vector<int> first(d, d);
  for (const auto& [i, j] : lower_triangle) first[i] = std::min(first[i], j);
  std::vector<std::vector<int>> groups(d);
  for (int i = 0; i < d; ++i) groups[first[i]].push_back(i);
  std::erase(groups, std::vector<int>());
  return groups;
}

/// Euler's steps without noise, which the estimate of their error takes many of.
void flow_compiled(const Dynamics& dynamics, const Leg& leg, double clamp, std::vector<double>& x) {
  std::vector<double> next(x.size());
  visit_compiled(dynamics, [&](const auto& model) {
    for (int n = 0; n < leg.count; ++n, x.swap(next)) {
      for (int i = 0; i < model.states(); ++i)
        next[i] = clamp_state(x[i] + leg.step * model.drift(x, i), clamp);
    }
  });
}

/// A matrix that connects states only within their groups, and so need not cost their square.
class GroupedMatrix {
 public:
  GroupedMatrix(const std::vector<std::vector<int>>& groups, int d) : places_(d) {
    for (const std::vector<int>& group : groups) {
      for (Index k = 0; k < std::ssize(group); ++k) places_[group[k]] = {std::ssize(blocks), k};
      blocks.emplace_back(std::ssize(group), std::ssize(group));
    }
  }

  /// Of two states in one group.
  double& operator()(int i, int j) {
    return blocks[places_[i].first](places_[i].second, places_[j].second);
  }

  std::vector<Matrix> blocks;

 private:
  std::vector<std::pair<Index, Index>> places_;
};

/// The normal numbers of one channel, for as many substeps.
using Draw = std::array<float, kSubstepsPerDraw>;

Draw draw_of(const SampleNoise& noise, std::uint32_t draw) {
  const Normals four =
      to_normals(noise.stream.words(static_cast<std::uint32_t>(noise.sample), draw));
  return {four.x, four.y, four.z, four.w};
}

}  // namespace

const char* scheme_name(TimeScheme scheme) {
  constexpr std::array<const char*, kTimeSchemes> kNames{"euler", "euler", "rk4",   "exponential",
                                                         "map",   "drift", "noise", "srk4"};
  return kNames[static_cast<std::size_t>(scheme)];
}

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

Leg Transition::map_leg(double start, double from, double to) const {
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

std::vector<Leg> Transition::across(std::span<const InputPath> paths, double from, double to,
                                    std::span<const double> around) const {
  const InputPath& path = paths.front();
  if (to == from) return {};
  if (stepping_.scheme == TimeScheme::kMap) return {map_leg(path.start(), from, to)};
  const double per_time = stepping_.substeps / problem_->time.step;
  check_substeps(*problem_, std::ceil((to - from) * per_time), from, to);
  std::vector<double> ends = time_cuts(*problem_, paths, from, to, 1 / per_time);
  // A pulse gets more steps as the rest does, however short it is, or its error could not shrink.
  const int fewest = ends.empty() ? 1 : static_cast<int>(ceil_div(stepping_.substeps, 16));
  append(ends, path.breaks(from, to, false));
  std::ranges::sort(ends);
  ends.push_back(to);
  std::vector<Leg> legs;
  double start = from;
  for (const double end : ends) {
    if (end == start) continue;
    // The allowance keeps rounding in the times from adding a step.
    const double allowance = 1e-4 + 4e-16 * std::abs(end) * per_time;
    const int count =
        std::max(fewest, static_cast<int>(std::ceil((end - start) * per_time - allowance)));
    const double step = (end - start) / count;
    legs.push_back({std::exchange(start, end), step, count});
  }
  if (stepping_.prior_rate > 0 && from == path.start()) ramp_up(legs);
  for (Leg& leg : legs) {
    leg.constants = {leg.step};
    if (stepping_.scheme == TimeScheme::kExponential && !around.empty())
      add_exponentials(path, around, leg);
  }
  return legs;
}

// A drift such as −x³ brings any start within reach at once: after a time t its rate is at most
// about 2 / t. So the steps may grow in proportion to the time.
void Transition::ramp_up(std::vector<Leg>& legs) const {
  const int each = std::max(8, stepping_.substeps / 8);
  const double start = legs.front().start;
  std::vector<Leg> ramp;
  for (const Leg& leg : legs) {
    double time = leg.start - start;
    const double end = time + leg.count * leg.step;
    const auto add = [&](double length, double step) {
      const int count = static_cast<int>(std::ceil(length / step - 1e-4));
      ramp.push_back({start + time, length / std::max(count, 1), std::max(count, 1)});
      time += length;
    };
    while (time < end) {
      const double step = std::max(time, 2 / stepping_.prior_rate) / each;
      const bool is_last = step >= leg.step || time + each * step >= end;
      add(is_last ? end - time : each * step, std::min(step, leg.step));
      if (is_last) break;
    }
  }
  legs = std::move(ramp);
}

void Transition::add_exponentials(const InputPath& path, std::span<const double> around,
                                  Leg& leg) const {
  const StepProgram& step = program();
  const int d = problem_->states();
  const Context middle = path.within(leg.start, leg.start + leg.count * leg.step / 2);
  const SparseProgram& jacobian = problem_->formulas->drift_jacobian;
  const std::vector<double> values = jacobian.values(middle, around);
  std::map<std::pair<int, int>, double> slopes;
  for (std::size_t k = 0; k < values.size(); ++k)
    slopes[jacobian.places[k]] = std::isfinite(values[k]) ? values[k] : 0;
  GroupedMatrix linear(groups_of(step.noise_pattern, d), d);
  GroupedMatrix first = linear;
  GroupedMatrix second = linear;
  GroupedMatrix noise = linear;  // The covariance, and then the step's factor.
  for (const auto& [i, j] : step.pattern) linear(i, j) = slopes[{i, j}];
  const std::vector<double> additive = step.additive(middle, {});
  for (std::size_t k = 0; k < additive.size(); ++k) {
    const auto [i, j] = step.noise_pattern[k];
    noise(i, j) = noise(j, i) = additive[k];
  }
  for (std::size_t g = 0; g < linear.blocks.size(); ++g) {
    const Matrix& own = linear.blocks[g];
    std::tie(first.blocks[g], second.blocks[g]) = forcing_weights(own, leg.step);
    const LinearStep exact = solve_linear(own, Matrix(own.rows(), 1), noise.blocks[g], leg.step);
    noise.blocks[g] = 1 / std::sqrt(leg.step) * nearest_factor(exact.noise);
  }
  for (const auto& [matrix, scale] :
       {std::pair{&linear, 1.0}, {&first, 1.0}, {&second, 1.0}, {&first, 1 / leg.step}}) {
    for (const auto& [i, j] : step.pattern) leg.constants.push_back(scale * (*matrix)(i, j));
  }
  for (const auto& [i, j] : step.noise_pattern) leg.constants.push_back(noise(i, j));
}

bool Transition::is_timed(const InputPath& path) const {
  const ModelTraits& traits = problem_->traits();
  const bool steady =
      path.holds() && !(traits.is_map && problem_->inputs.table) && !traits.reads_time;
  return traits.timed_motion && !steady;
}

Context Transition::stage(const InputPath& path, const Leg& leg, int substep, double share) const {
  const double time = leg.time(substep);
  const double margin = problem_->traits().switches ? cut_margin(*problem_, time) / leg.step : 0;
  const double inside = std::min(margin, 0.25);
  return path.within(leg.start, time + std::clamp(share, inside, 1 - inside) * leg.step);
}

Context Transition::context(const InputPath& path, const Leg& leg, int substep) const {
  if (stepping_.scheme == TimeScheme::kMap)
    return path.at(leg.time(substep), map_slack(*problem_, leg.step) * leg.step);
  return stage(path, leg, substep, 0);
}

std::vector<double> Transition::uniforms(const InputPath& path, const Leg& leg, int substep) const {
  const Program& code = program().program;
  if (code.prelude.outputs == 0) return {};
  Context all = context(path, leg, substep);
  if (stepping_.scheme == TimeScheme::kEuler || stepping_.scheme == TimeScheme::kMap)
    return code.uniforms(all);
  const std::size_t signals = kFirstInputEntry + problem_->inputs.names.size();
  for (const double share : {0.5, 1.0}) {
    const Context later = stage(path, leg, substep, share);
    append(all, std::span(later).first(signals));
  }
  append(all, leg.constants);
  return code.uniforms(all);
}

Transition::State Transition::substep(const Leg& leg, std::span<const double> uniforms,
                                      const State& x, std::span<const double> increments) const {
  const StepProgram& step = program();
  State next = step.program.run(uniforms, x, increments);
  if (!step.is_euler) return next;
  for (std::size_t i = 0; i < x.size(); ++i)
    next[i] = x[i] + (next[i] * leg.step + next[x.size() + i]);
  next.resize(x.size());
  return next;
}

void Transition::advance(const InputPath& path, const Leg& leg, State& x, const Walk& walk) const {
  if (!walk.noise && stepping_.scheme == TimeScheme::kEuler &&
      formulas_of(problem_->dynamics) == nullptr) {
    flow_compiled(problem_->dynamics, leg, walk.clamp, x);
    return;
  }
  const int channels = walk.noise ? program().channels : 0;
  const double deviation = std::sqrt(increment_variance(leg));
  const bool timed = is_timed(path);
  std::vector<Draw> draws(channels);
  std::vector<double> increments(channels);
  std::vector<double> shared;
  for (int n = 0; n < leg.count; ++n) {
    for (int j = 0; j < channels; ++j) {
      const int at = walk.noise->first_substep + n;
      if (n == 0 || at % kSubstepsPerDraw == 0)
        draws[j] = draw_of(*walk.noise, increment_draw(at, j, channels));
      increments[j] = deviation * draws[j][at % kSubstepsPerDraw];
    }
    if (n == 0 || timed) shared = uniforms(path, leg, n);
    State next = substep(leg, shared, x, increments);
    if (walk.checked && !Matrix::column(next).is_finite()) {
      try {
        LocalModel(*problem_, context(path, leg, n))
            .check_motion(x, problem_->traits().is_map ? increments : State());
      } catch (const DomainError& error) {
        throw error.at(*problem_, leg.time(n));
      }
    }
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = std::clamp(next[i], -walk.clamp, walk.clamp);
  }
}

Transition::State Transition::flow(const InputPath& path, double from, double to, State x) const {
  for (const Leg& leg : across(path, from, to, x)) advance(path, leg, x, {});
  return x;
}

}  // namespace ddf
