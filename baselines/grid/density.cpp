#include "baselines/grid/density.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ddf {
namespace {

/// Cells that lie deeper add nothing to any moment.
constexpr double kMomentDepth = 50;

/// Halves cells, all of one round before the next, until their polynomials follow the function.
/// Each round judges them against the heaviest so far, so the rounds also close in on the peaks.
class Refiner {
 public:
  Refiner(const LogFunction& function, std::span<const double> probes, const GridAccuracy& accuracy)
      : function_(function), accuracy_(accuracy) {
    for (const double x : probes) probes_.emplace_back(x, function(x));
    std::ranges::sort(probes_);
  }

  std::vector<GridCell> refine(const std::vector<GridCell>& first) {
    std::vector<Candidate> cells;
    cells.reserve(first.size());
    for (const GridCell& cell : first) cells.push_back(judged(cell));
    for (std::vector<Candidate> next; divide(cells, next);) std::swap(cells, next);
    std::vector<GridCell> kept;
    kept.reserve(cells.size());
    for (Candidate& own : cells) {
      const double depth = log_mass_ - own.top - own.log_width;
      if (!std::isfinite(own.range) || depth >= accuracy_.depth) continue;
      // A polynomial could swing far above the function that it has failed to follow.
      if (!follows(own, depth)) own.cell.values = chord_of(own.cell.values);
      kept.push_back(own.cell);
    }
    return kept;
  }

 private:
  struct Candidate {
    GridCell cell;
    double log_width, top, range, roughness, rounding;
    std::array<double, 2> slopes;  ///< The slopes at the cell's two ends.
  };

  Candidate judged(const GridCell& cell) const {
    const auto [bottom, top] = std::ranges::minmax(cell.values);
    const Quartic curve(cell.values);
    Candidate result{cell, std::log(cell.width()), top, top - bottom, curve.roughness()};
    result.slopes = {4 * curve.slope(-2) / cell.width(), 4 * curve.slope(2) / cell.width()};
    auto probe = std::ranges::lower_bound(probes_, std::pair{cell.lower, -HUGE_VAL});
    for (; probe != probes_.end() && probe->first < cell.upper; ++probe) {
      result.top = std::max(result.top, probe->second);
      result.roughness =
          std::max(result.roughness, std::abs(curve(cell.place(probe->first)) - probe->second));
    }
    // No cell can follow the rounding of the values, or that of the places.
    result.rounding =
        1e-14 * (std::abs(bottom) + result.range * std::abs(cell.lower) / cell.width());
    return result;
  }

  /// Where there is mass, the values must also lie close enough for Gauss and Legendre's rule.
  bool follows(const Candidate& own, double depth) const {
    return own.roughness <= accuracy_.at(depth) + own.rounding &&
           own.range <= 5 + (depth < 30 ? 3 : 30) * depth;
  }

  /// Whether some node is higher than those beside it, so that a peak may hide between them.
  static bool has_local_maximum(const std::vector<Candidate>& cells, std::size_t k) {
    const NodeValues& own = cells[k].cell.values;
    const double before = k > 0 ? cells[k - 1].cell.values[3] : -HUGE_VAL;
    const double after = k + 1 < cells.size() ? cells[k + 1].cell.values[1] : -HUGE_VAL;
    for (int n = 0; n < 5; ++n) {
      const auto [low, high] =
          std::minmax({n > 0 ? own[n - 1] : before, n < 4 ? own[n + 1] : after});
      if (own[n] >= high && own[n] > low && (n % 4 != 0 || !std::isinf(low))) return true;
    }
    return false;
  }

  /// How much the slope differs, over a node's spacing, from that of a neighbour that is no wider.
  /// It shows detail at a cell's end, which the cell's own nodes cannot.
  static double kink_of(const std::vector<Candidate>& cells, std::size_t k) {
    const Candidate& own = cells[k];
    double largest = 0;
    for (const std::size_t side : {0, 1}) {
      if (k + side == 0 || k + side == cells.size()) continue;
      const Candidate& other = cells[k + 2 * side - 1];
      const bool touches =
          side == 0 ? other.cell.upper == own.cell.lower : other.cell.lower == own.cell.upper;
      // A neighbour that is itself rough has no slope to trust.
      const double change = std::abs(own.slopes[side] - other.slopes[1 - side]) -
                            8 * (other.roughness + other.rounding) / other.cell.width();
      if (touches && other.log_width <= own.log_width) largest = std::fmax(largest, change);
    }
    return largest * own.cell.width() / 4;
  }

  bool needs_halving(const std::vector<Candidate>& cells, std::size_t k) const {
    const Candidate& own = cells[k];
    const double depth = log_mass_ - own.top - own.log_width;
    if (std::isinf(own.top) || is_negligible(own.cell, depth, heaviest_width_)) return false;
    const double least_depth =
        has_local_maximum(cells, k) ? std::max(0.0, depth - own.range) : depth;
    return least_depth < accuracy_.depth &&
           (!follows(own, least_depth) ||
            kink_of(cells, k) > 2 * (accuracy_.at(least_depth) + own.rounding));
  }

  bool divide(const std::vector<Candidate>& cells, std::vector<Candidate>& next) {
    const Candidate& heaviest = *std::ranges::max_element(
        cells, {}, [](const Candidate& own) { return own.top + own.log_width; });
    log_mass_ = heaviest.top + heaviest.log_width;
    heaviest_width_ = heaviest.cell.width();
    next.clear();
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (!needs_halving(cells, k)) {
        next.push_back(cells[k]);
        continue;
      }
      const GridCell& whole = cells[k].cell;
      for (const int first : {0, 2}) {
        GridCell half{whole.node(first), whole.node(first + 2)};
        half.values = {whole.values[first], function_(half.node(1)), whole.values[first + 1],
                       function_(half.node(3)), whole.values[first + 2]};
        next.push_back(judged(half));
      }
    }
    if (next.size() > accuracy_.cells) {
      throw GridFailure(fmt::format(
          "the density has more peaks or steps than {} cells resolve. If a formula loses its "
          "digits, name its observation.law; if the prior spans many periods, narrow it; or use pf",
          accuracy_.cells));
    }
    return next.size() > cells.size();
  }

  const LogFunction& function_;
  const GridAccuracy& accuracy_;
  std::vector<std::pair<double, double>> probes_;
  double log_mass_ = 0, heaviest_width_ = 0;
};

/// The ends of cells that widen away from the origin, with their values. They are multiples of
/// powers of two, so that rounding moves no node, and later densities meet the same nodes again.
std::vector<std::pair<double, double>> ends_towards(double side, const LogFunction& function,
                                                    std::pair<double, double> origin, double unit,
                                                    double farthest_probe, double deepest) {
  std::vector<std::pair<double, double>> ends;
  double top = origin.second;
  for (double reach = unit; reach < 1e40; reach *= reach < 8 * unit ? 2 : 4) {
    const double multiple = side * std::max(unit, reach / 2);
    const double x = std::ceil((origin.first + side * reach) / multiple) * multiple;
    const double value = ends.emplace_back(x, function(x)).second;
    top = std::max(top, value);
    // A tail that falls like a power would never reach the full depth.
    if (side * (x - farthest_probe) > 0 && top - value > (reach > 1e7 * unit ? 100 : deepest))
      break;
  }
  return ends;
}

}  // namespace

double slices_to_reach(std::span<const double> cumulative, double share) {
  const double level = share * cumulative.back();
  const auto above = std::lower_bound(cumulative.begin() + 1, cumulative.end() - 1, level);
  return static_cast<double>(above - cumulative.begin() - 1) +
         (level - above[-1]) / (*above - above[-1]);
}

GridDensity::GridDensity(std::vector<GridCell> cells) : cells_(std::move(cells)) {
  if (cells_.empty()) return;
  heaviest_ = std::ranges::max_element(cells_, {}, &GridCell::log_mass) - cells_.begin();
  const auto lower_by = [&](double amount) {
    for (GridCell& cell : cells_) {
      for (double& value : cell.values) value -= amount;
    }
    return amount;
  };
  log_total_ = lower_by(heaviest().log_mass());
  double sum = 0;
  for (const Mass& point : masses()) sum += point.mass;
  log_total_ += lower_by(std::log(sum));
}

GridDensity GridDensity::around(const LogFunction& function, double centre, double scale,
                                std::span<const double> probes, const GridAccuracy& accuracy) {
  const double unit = std::ldexp(2.0, std::ilogb(scale));
  const double middle = std::round(centre / unit) * unit;
  const std::pair origin{middle, function(middle)};
  const auto [lowest, highest] = std::ranges::minmax(probes);
  auto ends = ends_towards(-1, function, origin, unit, lowest, accuracy.depth);
  std::ranges::reverse(ends);
  ends.push_back(origin);
  for (const auto& end : ends_towards(1, function, origin, unit, highest, accuracy.depth))
    ends.push_back(end);
  std::vector<GridCell> cells;
  for (std::size_t k = 1; k < ends.size(); ++k) {
    GridCell& cell = cells.emplace_back(GridCell{ends[k - 1].first, ends[k].first});
    cell.values = {ends[k - 1].second, function(cell.node(1)), function(cell.node(2)),
                   function(cell.node(3)), ends[k].second};
  }
  return GridDensity(Refiner(function, probes, accuracy).refine(cells));
}

GridDensity GridDensity::times(const LogFunction& log_likelihood, std::span<const double> probes,
                               const GridAccuracy& accuracy) const {
  std::vector<GridCell> cells = cells_;
  std::pair<double, double> latest{NAN, 0};
  for (GridCell& cell : cells) {
    for (int k = 0; k < 5; ++k) {
      if (cell.node(k) != latest.first) latest = {cell.node(k), log_likelihood(cell.node(k))};
      cell.values[k] += latest.second;
    }
  }
  const LogFunction product = [&](double x) {
    const double own = log_at(x);
    return std::isinf(own) ? own : own + log_likelihood(x);
  };
  return GridDensity(Refiner(product, probes, accuracy).refine(cells));
}

const GridCell* GridDensity::cell_at(double x) const {
  const auto cell = std::ranges::lower_bound(cells_, x, {}, &GridCell::upper);
  return cell != cells_.end() && x >= cell->lower ? &*cell : nullptr;
}

double GridDensity::log_at(double x) const {
  const GridCell* cell = cell_at(x);
  return cell == nullptr ? -HUGE_VAL : Quartic(cell->values)(cell->place(x));
}

std::vector<GridDensity::Mass> GridDensity::masses() const {
  std::vector<Mass> all;
  all.reserve(kGaussLegendre.size() * cells_.size());
  for (const GridCell& cell : cells_) {
    if (cell.log_mass() < -kMomentDepth) continue;
    const Quartic curve(cell.values);
    for (const auto& [place, share] : kGaussLegendre) {
      all.push_back(
          {cell.node(2) + place * cell.width() / 4, share * cell.width() * std::exp(curve(place))});
    }
  }
  return all;
}

GridDensity::Moments GridDensity::moments() const {
  const std::vector<Mass> all = masses();
  const double origin = heaviest().lower;
  double offset = 0;
  for (const auto& [x, mass] : all) offset += mass * (x - origin);
  double variance = 0;
  for (const auto& [x, mass] : all)
    variance += mass * (x - origin - offset) * (x - origin - offset);
  return {origin + offset, variance};
}

std::vector<double> GridDensity::points(int each, double depth) const {
  std::vector<double> all;
  for (const GridCell& cell : cells_) {
    if (cell.log_mass() < -depth) continue;
    for (int k = 0; k < each; ++k) all.push_back(cell.lower + (k + 0.5) * cell.width() / each);
  }
  return all;
}

std::vector<double> GridDensity::quantiles(std::vector<double> levels) const {
  constexpr int kSlices = 64;
  std::vector<std::pair<double, double>> slices;  // their lower ends and widths
  std::vector<double> cumulative{0};
  for (const GridCell& cell : cells_) {
    if (cell.log_mass() < -kMomentDepth / 2) continue;
    const Quartic curve(cell.values);
    const double width = cell.width() / kSlices;
    for (int k = 0; k < kSlices; ++k) {
      slices.emplace_back(cell.lower + k * width, width);
      cumulative.push_back(cumulative.back() +
                           width * std::exp(curve(4 * (k + 0.5) / kSlices - 2)));
    }
  }
  for (double& value : levels) {
    const double position = slices_to_reach(cumulative, value);
    const std::size_t slice = std::min(static_cast<std::size_t>(position), slices.size() - 1);
    value = slices[slice].first + slices[slice].second * (position - static_cast<double>(slice));
  }
  return levels;
}

}  // namespace ddf
