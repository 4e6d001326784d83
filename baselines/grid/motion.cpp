#include "baselines/grid/motion.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "models/stepping/step_error.hpp"

namespace ddf {
namespace {

GridMotion::Density take_step(GridMotion::Density before, StepLaw& law,
                              const GridAccuracy& accuracy, GridMotion::Gap& gap,
                              GridRoute* route) {
  const auto step = std::make_shared<const Transfer>(std::move(before), law, accuracy);
  if (route != nullptr) route->push_back(step);
  // The rest is the error of the cells, and mass in the tails where a formula has no value.
  if (step->log_kept() < -1e-3) gap.log_kept += step->log_kept();
  return step->after();
}

}  // namespace

GridMotion::GridMotion(const Problem& problem, const InputPath& path, double fineness)
    : problem_(problem), path_(path), fineness_(fineness), exact_(problem) {
  // The steps of a diffusion have an error of their own, so closer nodes would gain nothing.
  if (takes_many_steps()) accuracy_ = {.roughness = 1e-3, .depth = 10 * kDeepestNonlinear};
  accuracy_.roughness = std::clamp(accuracy_.roughness / std::pow(fineness, 4), 1e-5, 0.1);
  accuracy_.cells = std::lround(std::max(fineness, 1.0) * static_cast<double>(accuracy_.cells));
}

GridMotion::Density GridMotion::cross(Gap& gap, GridRoute* route) {
  gap.log_kept = 0;
  if (takes_many_steps()) return diffuse(gap, route);
  if (problem_.traits().linear_motion) {
    LinearLaw law(exact_.across(path_, gap.from, gap.to));
    return take_step(gap.before, law, accuracy_, gap, route);
  }
  const Transition steps(problem_, {});
  const Subinterval subinterval = steps.across(path_, gap.from, gap.to, {}).front();
  Density density = gap.before;
  for (int n = 0; n < subinterval.count; ++n) {
    MapLaw law(problem_, steps.context(path_, subinterval, n));
    density = take_step(density, law, accuracy_, gap, route);
  }
  return density;
}

DiffusionLaw& GridMotion::law_of(double start, double duration, const GridDensity& density) {
  constexpr std::size_t kMostKept = 48;
  const bool is_timed = problem_.traits().timed_motion;
  if (is_timed || laws_.size() == kMostKept) laws_.clear();
  std::unique_ptr<DiffusionLaw>& law = laws_[{duration, is_abrupt_}];
  if (!law) {
    law = std::make_unique<DiffusionLaw>(problem_, path_, is_timed ? start : 0, duration,
                                         density.heaviest().node(2), is_abrupt_);
  }
  return *law;
}

double GridMotion::excess(StepLaw& law, const GridDensity& density) const {
  constexpr double kDepth = 8;
  // Across a jump the error falls only as fast as the step, so less is asked there.
  const double allowed = (is_abrupt_ ? 2e-2 : 2e-3) / std::min(fineness_ * fineness_, 64.0);
  const int points = is_abrupt_ ? 16 : 2;
  double sum = 0;
  for (const GridCell& cell : density.cells()) {
    if (cell.log_mass() < -kDepth) continue;
    const Quartic curve(cell.values);
    for (int k = 0; k < points; ++k) {
      const double x = cell.lower + k * cell.width() / points;
      const SkewedNormal spread = law.from(x).value_or(SkewedNormal());
      // The error of a jump is confined to the states whose noise reaches it.
      const double width = std::min(cell.width() / points, is_abrupt_ ? 3 * spread.sd : HUGE_VAL);
      sum += width * std::exp(curve(cell.place(x))) * spread.error;
    }
  }
  return sum / allowed;
}

bool GridMotion::is_abrupt(const Gap& gap) const {
  if (problem_.traits().jumps_in_state) return true;
  if (problem_.formulas->branches.outputs == 0) return false;
  const auto [mean, variance] = gap.before->moments();
  return jump_error({problem_, path_, gap.from, gap.to, {mean}, {std::sqrt(variance)}})
             .at(problem_.time.step) > 0.25;
}

// Steps are time.step times powers of two, so that rows meet the same laws again.
GridMotion::Density GridMotion::diffuse(Gap& gap, GridRoute* route) {
  constexpr double kMostSteps = 1e5;
  const double duration = gap.to - gap.from;
  check_substeps(problem_, std::ceil(duration / problem_.time.step), gap.from, gap.to);
  const double rounding = 1e-9 * duration + 4e-16 * std::abs(gap.to);
  is_abrupt_ = is_abrupt(gap);
  GridAccuracy accuracy = accuracy_;
  if (!gap.is_careful) {
    accuracy.roughness *= 30;
    accuracy.fading = 10;
  }
  Density density = gap.before;
  double step = problem_.time.step / (is_abrupt_ ? 16 : 1);
  while (step > std::min(gap.first_step, gap.longest_step)) step /= 2;
  double longest = 0;
  int steps = 0;
  for (double done = 0; done < duration - rounding || steps == 0;) {
    const double length = step < duration - done + rounding ? step : duration - done;
    DiffusionLaw& law = law_of(gap.from + done, length, *density);
    const double error = excess(law, *density);
    if (length * kMostSteps < std::min(duration, problem_.time.step) && error > 1) {
      throw GridFailure(
          "the model is too stiff or jumps too far, beside its noise, to be followed in 100,000 "
          "steps; give time.step a smaller value, or use pf with time.substeps set");
    }
    if (error > 1) {
      while (step >= length) step /= 2;
      continue;
    }
    density = take_step(density, law, accuracy, gap, route);
    done += length;
    longest = std::max(longest, length);
    ++steps;
    const bool is_aligned = std::lround(done / step) % 2 == 0;
    if (error < 0.125 && is_aligned && 2 * step <= gap.longest_step) step *= 2;
  }
  gap.longest_step = longest;
  return density;
}

bool GridMotion::tighten(Gap& gap, const GridDensity& posterior, double depth, double surprise) {
  constexpr double kSurprising = 8;
  if (!takes_many_steps()) return false;
  is_abrupt_ = is_abrupt(gap);
  double step = gap.longest_step;
  gap.is_careful = surprise > kSurprising;
  if (depth > kSurprising) step /= std::min(std::exp2(std::ceil(std::log2(depth) / 2)), 32.0);
  const double shortest = gap.longest_step / 4096;
  while (step > shortest && excess(law_of(gap.to - step, step, posterior), posterior) > 8)
    step /= 2;
  return step < std::exchange(gap.longest_step, step) || gap.is_careful;
}

}  // namespace ddf
