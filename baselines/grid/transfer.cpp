#include "baselines/grid/transfer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf {
namespace {

constexpr double kLogRootTwoPi = 0.91893853320467274;

double range_of(const NodeValues& values) {
  const auto [low, high] = std::ranges::minmax(values);
  return high - low;
}

/// Divides a density's cells until polynomials follow the step's law in them too.
class LawTabulator {
 public:
  LawTabulator(const GridDensity& density, StepLaw& law, const GridAccuracy& accuracy)
      : density_(density),
        law_(law),
        accuracy_(accuracy),
        log_mass_(density.heaviest().log_mass()) {}

  std::vector<IntegrandCell> tabulate() && {
    cells_.reserve(2 * density_.cells().size());
    for (const GridCell& cell : density_.cells()) {
      Spreads spreads;
      for (int k = 0; k < 5; ++k) spreads[k] = law_.from(cell.node(k));
      divide(cell, spreads);
    }
    return std::move(cells_);
  }

 private:
  using Spreads = std::array<std::optional<SkewedNormal>, 5>;

  /// A formula may lack a value in the tails, and a step may overflow anywhere. Such mass is
  /// dropped.
  void check_values(const GridCell& cell, const Spreads& spreads) const {
    constexpr double kHarmlessDepth = 14;
    for (int k = 0; k < 5; ++k) {
      if (spreads[k] || log_mass_ - cell.values[k] - std::log(cell.width()) > kHarmlessDepth)
        continue;
      law_.explain(cell.node(k));
    }
  }

  void divide(const GridCell& cell, const Spreads& spreads) {
    const double depth = std::max(log_mass_ - cell.log_mass(), 0.0);
    const auto known =
        std::ranges::count_if(spreads, [](const auto& own) { return own.has_value(); });
    if (known < 5) check_values(cell, spreads);
    if (known == 0 || (known == 5 && add_if_smooth(cell, spreads, depth))) return;
    if (is_negligible(cell, depth, density_.heaviest().width()) || depth > accuracy_.depth / 2)
      return;
    if (++divisions_ > 2 * accuracy_.cells)
      throw GridFailure(
          "the model varies too quickly across the density; narrow the prior, or use pf");
    const Quartic curve(cell.values);
    for (const int first : {0, 2}) {
      const GridCell half{cell.node(first),
                          cell.node(first + 2),
                          {cell.values[first], curve(first - 1.5), cell.values[first + 1],
                           curve(first - 0.5), cell.values[first + 2]}};
      divide(half, {spreads[first], law_.from(half.node(1)), spreads[first + 1],
                    law_.from(half.node(3)), spreads[first + 2]});
    }
  }

  bool add_if_smooth(const GridCell& cell, const Spreads& spreads, double depth) {
    std::array<SkewedNormal, 5> laws;
    std::ranges::transform(spreads, laws.begin(),
                           [](const auto& own) { return own.value_or(SkewedNormal()); });
    const double origin = laws[2].mean;
    NodeValues means;
    for (int k = 0; k < 5; ++k) means[k] = laws[k].mean - origin;
    // A step without noise gets a little, far too little to show, so that its law has a density.
    const double least = 1e-6 * range_of(means) + 1e-13 * std::abs(origin) + 1e-18;
    NodeValues precisions;
    NodeValues weights;
    NodeValues skews;
    for (int k = 0; k < 5; ++k) {
      precisions[k] = 1 / std::max(laws[k].sd, least);
      weights[k] = cell.values[k] + std::log(precisions[k]) - kLogRootTwoPi;
      skews[k] = laws[k].skew;
    }
    const Quartic mean(means);
    const Quartic precision(precisions);
    const double sd = 1 / std::ranges::max(precisions);
    const bool is_monotonic =
        mean.slope(-2) * mean.slope(2) > 0 &&
        (std::ranges::is_sorted(means) || std::ranges::is_sorted(means, std::greater()));
    const bool is_simple =
        (is_monotonic || range_of(means) < sd) && range_of(precisions) * sd < 0.5;
    const double error =
        std::max((mean.roughness() - 1e-14 * std::abs(origin)) / (sd + range_of(means) / 4),
                 precision.roughness() * sd);
    // The density answers to the slope of the mean, which is rougher than the mean itself.
    const double allowed =
        std::min(1e-4 + accuracy_.at(depth) / 10, std::max(0.02, 3 * accuracy_.roughness));
    if ((is_simple && error <= allowed) || cell.width() < law_.finest_detail() * sd) {
      cells_.push_back(
          {cell.lower, cell.upper, origin, Quartic(weights), mean, precision, Quartic(skews)});
      return true;
    }
    if (depth < 2 * kDeepestNonlinear) return false;
    cells_.push_back({cell.lower, cell.upper, origin, Quartic(chord_of(weights)),
                      Quartic(chord_of(means)), Quartic(chord_of(precisions)),
                      Quartic(chord_of(skews))});
    return true;
  }

  const GridDensity& density_;
  StepLaw& law_;
  const GridAccuracy& accuracy_;
  double log_mass_;
  std::vector<IntegrandCell> cells_;
  std::size_t divisions_ = 0;
};

double log_mass_of(const std::vector<IntegrandCell>& cells) {
  double sum = 0;
  for (const IntegrandCell& cell : cells) {
    const Quartic& weight = cell.log_weight;
    if (std::max({weight(-2), weight(0), weight(2)}) +
            std::log((cell.upper - cell.lower) / cell.precision(0)) <
        -30)
      continue;
    for (const auto& [place, share] : kGaussLegendre)
      sum += share * (cell.upper - cell.lower) * std::exp(weight(place)) / cell.precision(place);
  }
  return std::log(sum) + kLogRootTwoPi;
}

/// Where the heaviest node of a cell goes, and roughly the log-density that the cell gives there.
struct Image {
  double x, sd, stretch, log_mass, height;

  explicit Image(const IntegrandCell& cell) {
    double best = 0;
    for (const double v : {-2.0, -1.0, 1.0, 2.0})
      best = cell.log_weight(v) > cell.log_weight(best) ? v : best;
    const double range = std::abs(cell.mean(2) - cell.mean(-2));
    x = cell.origin + cell.mean(best);
    sd = 1 / cell.precision(best);
    stretch = range / (cell.upper - cell.lower);
    log_mass = cell.log_weight(best) + std::log(sd * (cell.upper - cell.lower));
    height = log_mass - std::log(sd + range);
  }
};

}  // namespace

Transfer::Transfer(std::shared_ptr<const GridDensity> before, StepLaw& law,
                   const GridAccuracy& accuracy)
    : accuracy_(accuracy),
      before_(std::move(before)),
      forward_(LawTabulator(*before_, law, accuracy).tabulate()),
      log_kept_(log_mass_of(forward_.cells())),
      after_(std::make_shared<GridDensity>(push_forward())) {}

GridDensity Transfer::push_forward() const {
  if (!std::isfinite(log_kept_))
    throw GridFailure("the model sends every state beyond all bounds; check it");
  const std::vector<Image> images(forward_.cells().begin(), forward_.cells().end());
  const Image& heaviest = *std::ranges::max_element(images, {}, &Image::log_mass);
  // A narrow peak on a broad background shows only at nodes that fall on it.
  std::vector<double> peaks{heaviest.x};
  for (std::size_t k = 0; k < images.size(); ++k) {
    const bool is_peak = (k == 0 || images[k].height > images[k - 1].height) &&
                         (k + 1 == images.size() || images[k].height >= images[k + 1].height);
    if (is_peak && images[k].log_mass > -kDeepestNonlinear) peaks.push_back(images[k].x);
  }
  const double width = 0.4 * std::exp(-before_->heaviest().top());
  const auto tabulate = [&](const GridAccuracy& accuracy) {
    // Laplace's method is off by about a hundredth, which only a loose tolerance can hide.
    const double rough_below =
        heaviest.height - accuracy.fading * std::sqrt(0.3 / accuracy.roughness);
    return GridDensity::around([&](double x) { return forward_.log_integral({x}, rough_below); },
                               heaviest.x, std::hypot(heaviest.sd, heaviest.stretch * width), peaks,
                               accuracy);
  };
  // A step keeps the mass, which is a check on the cells that does not depend on them.
  GridDensity result = tabulate(accuracy_);
  if (!(std::abs(result.log_total() - log_kept_) < 1e-3) && accuracy_.roughness > 1e-3) {
    GridAccuracy closer = accuracy_;
    closer.roughness = 1e-3;
    result = tabulate(closer);
  }
  if (!(std::abs(result.log_total() - log_kept_) < 0.01))
    throw GridFailure("the model's noise is too weak for the cells to follow the density; use pf");
  return result;
}

std::size_t Transfer::bytes() const {
  return 3 * sizeof(IntegrandCell) * forward_.cells().size() / 2 +
         sizeof(GridCell) * after_->cells().size();
}

GridDensity Transfer::pull_back(const GridDensity& later) const {
  std::vector<IntegrandCell> ratios;
  ratios.reserve(later.cells().size());
  for (GridCell cell : later.cells()) {
    for (int k = 0; k < 5; ++k) cell.values[k] -= after_->log_at(cell.node(k));
    const double h = cell.width() / 4;
    ratios.push_back({cell.lower, cell.upper, cell.node(2), Quartic(cell.values),
                      Quartic({-2 * h, -h, 0, h, 2 * h}), Quartic({1, 1, 1, 1, 1}), Quartic({})});
  }
  const KernelIntegral backward(std::move(ratios));
  const std::vector<IntegrandCell>& laws = forward_.cells();
  const auto log_likelihood = [&](double x) {
    const auto law = std::ranges::lower_bound(laws, x, {}, &IntegrandCell::upper);
    if (law == laws.end() || x < law->lower) return -HUGE_VAL;
    const double v = GridCell{law->lower, law->upper}.place(x);
    return std::log(law->precision(v)) +
           backward.log_integral({law->origin + law->mean(v), -law->precision(v), law->skew(v)});
  };
  // A narrow later density may have come from between the nodes.
  const std::array probes{draw_back(later.heaviest().node(2), 0.5)};
  GridDensity result = before_->times(log_likelihood, probes, accuracy_);
  if (result.cells().empty())
    throw GridFailure("the smoother finds no state that leads to the next");
  return result;
}

}  // namespace ddf
