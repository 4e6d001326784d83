#include "baselines/grid_density.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include <functional>
#include <memory>
#include <utility>
#include "models/local.hpp"

namespace ddf {
namespace {

constexpr double kNegligible = 60;  // nats below the peak: 11 deviations of a Gaussian
constexpr double kReach = Transfer::kReach;
constexpr double kNarrowest = Transfer::kNarrowest;

/// The moment equations with their curvature terms, which make a step second order for additive
/// noise. They are exact for a linear model.
Spread rates(const ScalarCoefficients& at, double variance) {
  const auto& [drift, a] = at;
  return {drift.value + drift.second * variance / 2,
          a.value + (2 * drift.first + a.second / 2) * variance};
}

/// The model within a passage, whose times count from its start.
class Motion {
 public:
  explicit Motion(const Passage& passage)
      : passage_(passage), steady_(passage.problem, passage.path.at(passage.start)) {}

  bool is_timed() const { return passage_.problem.traits().timed_motion; }
  ScalarCoefficients at(double time, double x) const {
    if (!is_timed()) return steady_.scalar_coefficients(x);
    return LocalModel(passage_.problem, passage_.path.within(passage_.start, passage_.start + time))
        .scalar_coefficients(x);
  }

  /// By the midpoint rule, in steps of at most `longest` that shorten where the drift is stiff.
  /// Once that has lasted for many of its time constants, the linearised equations are solved
  /// instead.
  Spread follow(double x, double from, double duration, double longest) const {
    constexpr int kMostShortSteps = 100;
    Spread now{x, 0};
    int short_steps = 0;
    for (double left = duration; left > 1e-9 * duration;) {
      const double time = from + duration - left;
      const ScalarCoefficients here = at(time, now.mean);
      const double stable = std::max(0.25 / std::abs(here.drift.first), 1e-9 * duration);
      double h = std::min(left, longest);
      if (stable < h && ++short_steps > kMostShortSteps) {
        now = relaxed(at(time + h, now.mean), now, h);
      } else {
        h = std::min(h, stable);
        const Spread first = rates(here, now.variance);
        const Spread slope = rates(at(time + h / 2, now.mean + h / 2 * first.mean),
                                   now.variance + h / 2 * first.variance);
        now = {now.mean + h * slope.mean, std::max(now.variance + h * slope.variance, 0.0)};
      }
      left -= h;
    }
    return now;
  }

 private:
  static Spread relaxed(const ScalarCoefficients& at, Spread now, double h) {
    const Spread slope = rates(at, now.variance);
    const auto weight = [&](double rate) { return rate == 0 ? h : std::expm1(rate * h) / rate; };
    return {now.mean + weight(at.drift.first) * slope.mean,
            std::max(now.variance + weight(2 * at.drift.first) * slope.variance, 0.0)};
  }

  const Passage& passage_;
  LocalModel steady_;
};

/// Covers the support and everywhere that it can reach.
Nodes reachable_nodes(const GridDensity& density, const Kernel& kernel, Index count) {
  constexpr int kProbes = 8;
  const auto [first, last] = density.support();
  double lower = density.nodes.at(first);
  double upper = density.nodes.at(last);
  for (int probe = 0; probe <= kProbes; ++probe) {
    const double x = density.nodes.at(first + (last - first) * probe / kProbes);
    const Spread spread = kernel(x);
    // The ends of the support hold next to no mass, so their own tails do not matter.
    const double reach = (probe == 0 || probe == kProbes ? 2 : kReach) * std::sqrt(spread.variance);
    lower = std::min(lower, spread.mean - reach);
    upper = std::max(upper, spread.mean + reach);
  }
  return Nodes::spanning(lower, upper, count);
}

double expectation(const GridDensity& density, const std::function<double(double)>& function) {
  const std::vector<double> masses = density.masses();
  double sum = 0;
  for (Index node = 0; node < density.nodes.count; ++node) {
    sum += masses[node] * function(density.nodes.at(node));
  }
  return sum;
}

/// The same range with at least as many nodes, and more, up to a limit, to reach the spacing.
Nodes refined(Nodes nodes, double spacing) {
  constexpr double kMostRefinement = 32;
  const double factor = std::clamp(nodes.spacing / spacing, 1.0, kMostRefinement);
  return Nodes::spanning(nodes.lower, nodes.upper(),
                         std::lround(factor * static_cast<double>(nodes.count)));
}

/// The density itself if its nodes are close enough, else its support at that spacing.
GridDensity at_most_spaced(const GridDensity& density, double spacing) {
  if (density.nodes.spacing <= spacing) return density;
  const auto [first, last] = density.support();
  const double lower = density.nodes.at(first - 1);
  const double upper = density.nodes.at(last + 1);
  GridDensity finer{Nodes::spanning(lower, upper, 3 + std::lround((upper - lower) / spacing))};
  for (Index node = 0; node < finer.nodes.count; ++node)
    finer.log_values.push_back(density.log_at(finer.nodes.at(node)));
  finer.normalize();
  return finer;
}

Advanced from_masses(Nodes nodes, std::vector<double> masses, double spread) {
  return {GridDensity::of_masses(nodes, std::move(masses)),
          std::max(std::pow(kNarrowest * nodes.spacing, 2) - spread, 0.0)};
}

std::vector<double> take(GridStep step, GridRoute* route) {
  std::vector<double> moved = step.transfer->apply(step.masses);
  if (route != nullptr) route->push_back(std::move(step));
  return moved;
}

std::vector<double> take_first(const Kernel& kernel, const GridDensity& source, Nodes to,
                               GridRoute* route) {
  return take({std::make_shared<Transfer>(kernel, source.nodes, to), source.masses()}, route);
}

}  // namespace

GridDensity GridDensity::of_masses(Nodes nodes, std::vector<double> masses) {
  for (double& mass : masses) mass = std::log(std::max(mass, kSmallestMass) / nodes.spacing);
  GridDensity result{nodes, std::move(masses)};
  result.normalize();
  return result;
}

Spread GridDensity::moments() const {
  const double mean = expectation(*this, [](double x) { return x; });
  return {mean, expectation(*this, [&](double x) { return std::pow(x - mean, 2); })};
}

std::vector<double> GridDensity::quantiles(std::vector<double> levels) const {
  const std::vector<double> own = masses();
  std::vector<double> cumulative(own.size());
  std::partial_sum(own.begin(), own.end(), cumulative.begin());
  for (double& value : levels) {
    const double level = cumulative.back() * value;
    const Index node =
        std::lower_bound(cumulative.begin(), cumulative.end() - 1, level) - cumulative.begin();
    value = nodes.at(node) + (0.5 - (cumulative[node] - level) / own[node]) * nodes.spacing;
  }
  return levels;
}

double GridDensity::normalize() {
  const double peak = std::ranges::max(log_values);
  double sum = 0;
  for (double& value : log_values) {
    value -= peak;
    sum += std::exp(value);
  }
  const double log_sum = std::log(sum * nodes.spacing);
  for (double& value : log_values) value -= log_sum;
  return peak + log_sum;
}

std::vector<double> GridDensity::masses() const {
  std::vector<double> result(log_values.size());
  std::ranges::transform(log_values, result.begin(),
                         [&](double value) { return std::exp(value) * nodes.spacing; });
  return result;
}

std::pair<Index, Index> GridDensity::support() const {
  const double least = std::ranges::max(log_values) - kNegligible;
  Index first = 0;
  Index last = nodes.count - 1;
  while (first < last && log_values[first] < least) ++first;
  while (last > first && log_values[last] < least) --last;
  return {first, last};
}

double GridDensity::log_at(double x) const {
  const double inside = std::clamp(x, nodes.lower, nodes.upper());
  const double position = (inside - nodes.lower) / nodes.spacing;
  const Index node = std::clamp<Index>(std::lround(position), 1, nodes.count - 2);
  const double u = position - static_cast<double>(node);
  const double slope = (log_values[node + 1] - log_values[node - 1]) / 2;
  const double curvature = log_values[node + 1] - 2 * log_values[node] + log_values[node - 1];
  // A parabola would overshoot at a cliff, such as the edge of where the mass can reach.
  const double bend = std::abs(curvature) < 4 ? u * u : std::abs(u);
  const double beyond = 2 * std::abs(x - inside) / (nodes.upper() - nodes.lower);
  return log_values[node] + u * slope + bend * curvature / 2 - kNegligible * beyond * (2 + beyond);
}

Advanced advance(const GridDensity& density, const Passage& passage, int substeps, Index points,
                 GridRoute* route) {
  const Motion motion(passage);
  const double duration = passage.duration;
  // A kernel needs a spacing of about its own deviation. The nodes close up to allow a fair number
  // of steps, and beyond that the steps lengthen to suit the nodes.
  constexpr int kFairSteps = 16;
  const double longest = duration / substeps;
  const double spread = duration * expectation(density, [&](double x) {
                          return motion.at(duration / 2, x).diffusivity.value;
                        });
  const auto kernel = [&](double from, double length) -> Kernel {
    return [&motion, from, length, longest](double x) {
      return motion.follow(x, from, length, longest);
    };
  };
  Nodes reach = reachable_nodes(density, kernel(0, duration), points);
  // A forcing can take the mass away and bring it back.
  for (int part = 1; motion.is_timed() && part < kFairSteps; ++part) {
    const Nodes meanwhile =
        reachable_nodes(density, kernel(0, duration * part / kFairSteps), points);
    reach = Nodes::spanning(std::min(reach.lower, meanwhile.lower),
                            std::max(reach.upper(), meanwhile.upper()), points);
  }
  const Nodes nodes = refined(reach, std::sqrt(spread / std::min(substeps, kFairSteps)));
  const double resolved = spread / (nodes.spacing * nodes.spacing);
  const int most = motion.is_timed() ? std::min(substeps, kFairSteps) : substeps;
  const int steps = resolved > 1 ? static_cast<int>(std::min<double>(resolved, most)) : 1;
  const double h = duration / steps;

  const GridDensity source =
      at_most_spaced(density, std::max(nodes.spacing, std::sqrt(spread / steps)));
  std::vector<double> masses = take_first(kernel(0, h), source, nodes, route);
  std::shared_ptr<const Transfer> transfer;
  for (int n = 1; n < steps; ++n) {
    if (!transfer || motion.is_timed())
      transfer = std::make_shared<Transfer>(kernel(n * h, h), nodes, nodes);
    masses = take({transfer, std::move(masses)}, route);
  }
  return from_masses(nodes, std::move(masses), spread);
}

// The sources must lie so close that their kernels overlap, however much the map stretches them.
Advanced advance_map(const GridDensity& density, const LocalModel& model, Index points,
                     GridRoute* route) {
  constexpr double kMostSources = 1e5;
  const Kernel kernel = [&](double x) {
    const ScalarCoefficients at = model.scalar_coefficients(x);
    return Spread{at.drift.value, std::max(at.diffusivity.value, 0.0)};
  };
  const auto [first, last] = density.support();
  double lower = HUGE_VAL;
  double upper = -HUGE_VAL;
  for (Index node = first; node <= last; ++node) {
    const Spread to = kernel(density.nodes.at(node));
    lower = std::min(lower, to.mean - (kReach + 2) * std::sqrt(to.variance));
    upper = std::max(upper, to.mean + (kReach + 2) * std::sqrt(to.variance));
  }
  const double margin = 0.01 * (upper - lower) + 1e-11 * std::abs(upper) + 1e-18;
  const double spread = expectation(density, [&](double x) { return kernel(x).variance; });
  const Nodes nodes =
      refined(Nodes::spanning(lower - margin, upper + margin, points), std::sqrt(spread));
  double spacing = density.nodes.spacing;
  for (Index node = first; node <= last; ++node) {
    const ScalarCoefficients at = model.scalar_coefficients(density.nodes.at(node));
    spacing = std::fmin(
        spacing, std::max(std::sqrt(std::abs(at.diffusivity.value)), kNarrowest * nodes.spacing) /
                     std::abs(at.drift.first));
  }
  const GridDensity source = at_most_spaced(
      density, std::max(spacing, density.nodes.spacing * static_cast<double>(last - first + 2) /
                                     kMostSources));
  return from_masses(nodes, take_first(kernel, source, nodes, route), spread);
}

}  // namespace ddf
