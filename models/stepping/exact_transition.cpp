#include "models/stepping/exact_transition.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>
#include "core/base/layout.hpp"
#include "models/stepping/breakpoints.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {
namespace {

constexpr double kExactTolerance = 1e-10;
/// A jump is closed in on until it is a 2⁻³⁶ part of the gap.
constexpr int kDeepestSplit = 36;

LinearStep combined(double weight, const LinearStep& a, double other, const LinearStep& b) {
  return {weight * a.matrix + other * b.matrix, weight * a.offset + other * b.offset,
          weight * a.noise + other * b.noise};
}

bool agree(const Matrix& a, const Matrix& b, double floor) {
  for (Index i = 0; i < a.rows(); ++i) {
    double size = floor;
    double gap = 0;
    for (Index j = 0; j < a.columns(); ++j) {
      size = std::max(size, std::abs(a(i, j)));
      gap = std::max(gap, std::abs(a(i, j) - b(i, j)));
    }
    if (gap > kExactTolerance * size) return false;
  }
  return true;
}

bool agree(const LinearStep& a, const LinearStep& b, double offset_floor) {
  return agree(a.matrix, b.matrix, 1e-3) && agree(a.noise, b.noise, 0) &&
         agree(a.offset, b.offset, offset_floor);
}

}  // namespace

LinearStep ExactTransition::coefficients(Context context) const {
  const std::vector<double> origin(problem_.states());
  const LocalModel model(problem_, std::move(context));
  auto [constant, matrix] = model.linearize_drift(origin);
  return {std::move(matrix), std::move(constant), model.diffusivity(origin)};
}

const LinearStep& ExactTransition::of_map(const InputPath& path, double from, double to) {
  const Transition transition(problem_, {});
  const Subinterval part = transition.across(path, from, to, {}).front();
  if (!problem_.traits().timed_motion && applications_ == part.count) return step_;
  LinearStep total = LinearStep::identity(problem_.states());
  for (int n = 0; n < part.count; ++n)
    total = total.then(coefficients(transition.context(path, part, n)));
  applications_ = part.count;
  return step_ = std::move(total);
}

// Each node's coefficients hold for half a piece on either side. The rule is symmetric, so its
// error is a series in even powers of the piece, and it sees both ends, so no jump hides there.
LinearStep ExactTransition::frozen_in_pieces(const InputPath& path, double start, double from,
                                             double to, int pieces) const {
  const double h = (to - from) / pieces;
  const double margin =
      problem_.traits().switches ? std::min(breakpoint_margin(problem_, from), (to - from) / 4) : 0;
  LinearStep total = LinearStep::identity(problem_.states());
  for (int k = 0; k <= pieces; ++k) {
    const double time = std::clamp(from + k * h, from + margin, to - margin);
    const LinearStep at = coefficients(path.within(start, time));
    total =
        total.then(solve_linear(at.matrix, at.offset, at.noise, k == 0 || k == pieces ? h / 2 : h));
  }
  return total;
}

// Richardson's extrapolation. The split is uneven, so that no period of the forcing fits the nodes
// at every depth.
LinearStep ExactTransition::varying(const InputPath& path, double start, double from, double to,
                                    int depth) const {
  constexpr std::array kPieces{1, 2, 3, 5, 7, 11};
  constexpr std::size_t kFewestRules = 4;
  // Times far from zero are themselves rounded, and nothing finer can be resolved.
  const bool finest = depth == kDeepestSplit || to - from < 1e-11 * std::abs(to);
  std::vector<LinearStep> table;
  double offset_floor = 0;
  for (std::size_t k = 0; k < kPieces.size(); ++k) {
    const LinearStep before = k == 0 ? LinearStep() : table.front();
    table.push_back(frozen_in_pieces(path, start, from, to, kPieces[k]));
    if (finest || !table.back().matrix.is_finite()) return table.back();
    for (const double variance : table.back().noise.diagonal_entries())
      offset_floor = std::max(offset_floor, 1e2 * std::sqrt(variance));
    for (std::size_t j = k; j-- > 0;) {
      const double gain = 1 / (std::pow(1.0 * kPieces[k] / kPieces[j], 2) - 1);
      table[j] = combined(1 + gain, table[j + 1], -gain, table[j]);
    }
    const double rounding = 1e-14 * std::abs(to) / (to - from) / kExactTolerance;
    if (k + 1 >= kFewestRules &&
        agree(table.front(),
              combined(1 - 1 / (1 + rounding), table.front(), 1 / (1 + rounding), before),
              offset_floor))
      return table.front();
  }
  const double cut = from + 0.45 * (to - from);
  return varying(path, start, from, cut, depth + 1).then(varying(path, start, cut, to, depth + 1));
}

const LinearStep& ExactTransition::of_duration(const InputPath& path, double from,
                                               double duration) {
  for (const Solved& known : solved_) {
    if (known.duration == duration) return known.step;
  }
  const LinearStep constant = coefficients(path.at(from));
  Solved& slot = solved_[std::exchange(oldest_, (oldest_ + 1) % solved_.size())];
  slot = {duration, solve_linear(constant.matrix, constant.offset, constant.noise, duration)};
  return slot.step;
}

const LinearStep& ExactTransition::across(const InputPath& path, double from, double to) {
  const ModelTraits& traits = problem_.traits();
  const double step = problem_.time.step;
  if (traits.is_map) return of_map(path, from, to);
  if (!traits.timed_motion) {
    // Gaps on a grid differ in their last digits. Taking them all as one step lets them share a
    // transition, whatever sequences came before.
    return of_duration(path, from, std::abs(to - from - step) < 1e-12 * step ? step : to - from);
  }
  const bool steady = path.holds() && !traits.reads_time;
  // The nodes of `varying` see any smooth pulse that changes over a sixteenth of a step.
  std::vector<double> ends = breakpoints(problem_, {&path, 1}, from, to, step / 16);
  append(ends, path.breaks(from, to, true));
  std::ranges::sort(ends);
  if (!steady) check_substeps(problem_, std::ceil((to - from) / step), from, to);
  ends.push_back(to);
  step_ = LinearStep::identity(problem_.states());
  for (const double end : ends) {
    if (steady) {
      const LinearStep held = coefficients(path.at(from));
      step_ = step_.then(solve_linear(held.matrix, held.offset, held.noise, end - from));
    } else {
      const int count = std::max(1, static_cast<int>(std::ceil((end - from) / step - 1e-4)));
      const Subinterval part{from, (end - from) / count, count};
      for (int n = 0; end > from && n < part.count; ++n)
        step_ = step_.then(varying(path, from, part.time(n), part.time(n + 1), 0));
    }
    from = end;
  }
  return step_;
}

}  // namespace ddf
