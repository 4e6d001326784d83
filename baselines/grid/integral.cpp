#include "baselines/grid/integral.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace ddf {
namespace {

/// A part of an integral that is so many nats smaller than the rest is left out.
constexpr double kLeftOut = 15;
/// Beyond this the rounding of a logarithm would steer the search, and nothing depends on its
/// value.
constexpr double kHopeless = -1e10;

struct Sample {
  double log_weight, normal, slope;

  double log_value() const { return log_weight - normal * normal / 2; }
};

/// The highest point of the parabola that has these ends and rises `bend` / 4 above their chord, as
/// a share of the way and a value.
std::pair<double, double> vertex_of(double left, double right, double bend) {
  if (!(std::abs(right - left) < bend)) return {right > left ? 1 : 0, std::max(left, right)};
  const double share = (1 + (right - left) / bend) / 2;
  return {share, left + bend * share * share};
}

/// The least ψ² / 2 between two values.
double least_energy(double left, double right) {
  return left * right > 0 ? std::min(left * left, right * right) / 2 : 0;
}

}  // namespace

/// One integral. The trapezoidal rule takes the highest peak where that is smooth, and bisection
/// takes all else that may matter.
class KernelIntegral::Sum {
 public:
  struct Part {
    std::size_t cell;
    double from, to, log_mass;
  };

  Sum(const KernelIntegral& integral, const Target& target, double rough_below = -HUGE_VAL)
      : cells_(integral.cells_),
        outlines_(integral.outlines_),
        target_(target),
        rough_below_(rough_below) {}

  /// With `parts`, it is bisection alone, and notes each stretch that it sums.
  double total(std::vector<Part>* parts = nullptr) {
    parts_ = parts;
    const auto [peak, height, step] = highest_peak();
    if (!(height > kHopeless)) return std::isnan(height) ? -HUGE_VAL : height;
    const bool is_rough = height < rough_below_;
    left_out_ = is_rough ? 4 : kLeftOut;
    widest_part_ = is_rough ? 24 : 8;
    const auto walked = parts == nullptr ? walk(peak, step, is_rough) : std::nullopt;
    if (!walked) bisect_cell(peak.cell);
    const auto [first, last] = walked.value_or(std::pair{peak.cell, peak.cell});
    for (std::size_t k = first; k-- > 0;) bisect_cell(k);
    for (std::size_t k = last + 1; k < cells_.size(); ++k) bisect_cell(k);
    return log_sum_;
  }

  Sample sample(std::size_t cell, double v) const {
    const IntegrandCell& own = cells_[cell];
    const double z = (target_.x - own.origin - own.mean(v)) * own.precision(v) * target_.factor;
    const Unskewed normal(z, own.skew(v) + target_.skew);
    return {own.log_weight(v), normal.value, normal.slope};
  }

 private:
  struct Place {
    std::size_t cell;
    double v;
  };
  struct Peak {
    Place place;
    double height, step;
  };

  /// The step of the trapezoidal rule, in deviations of a Gaussian peak. It is then exact to 10⁻¹¹.
  static constexpr double kStep = 0.85;

  double width(std::size_t cell) const { return cells_[cell].upper - cells_[cell].lower; }

  double z_at_end(const Outline& own, int side) const {
    return (target_.x - own.origin - own.mean[side]) * own.precision[side] * target_.factor;
  }

  Sample end_of(std::size_t cell, int side) const {
    const Outline& own = outlines_[cell];
    return {own.log_weight[side],
            Unskewed(z_at_end(own, side), own.skew[side] + target_.skew).value, 1};
  }

  /// Finds the integrand's highest peak by a parabola in each cell. It ignores the skew, which the
  /// walk corrects for.
  Peak highest_peak() const {
    Peak best{{0, 0}, -HUGE_VAL, 0};
    double best_bend = 0;
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      const Outline& own = outlines_[k];
      const double left = z_at_end(own, 0);
      const double right = z_at_end(own, 1);
      if (own.top - least_energy(left, right) <= best.height) continue;
      const double bend = (right - left) * (right - left) / 2 - 16 * cells_[k].log_weight.c[2];
      const auto [share, height] = vertex_of(own.log_weight[0] - left * left / 2,
                                             own.log_weight[1] - right * right / 2, bend);
      if (!(height > best.height)) continue;
      best = {{k, 4 * share - 2}, height, 0};
      best_bend = bend;
    }
    best.step = width(best.place.cell) * kStep / std::sqrt(2 * std::max(best_bend, 0.07));
    return best;
  }

  /// Moves a place, and returns false if it leaves the cells. `narrowest` is lowered to the detail
  /// of each that it enters.
  bool move(Place& place, double distance, double& narrowest) const {
    place.v += 4 * distance / width(place.cell);
    while (std::abs(place.v) > 2) {
      const bool ahead = place.v > 0;
      if (place.cell == (ahead ? cells_.size() - 1 : 0)) return false;
      const std::size_t next = ahead ? place.cell + 1 : place.cell - 1;
      if (cells_[std::min(next, place.cell)].upper != cells_[std::max(next, place.cell)].lower)
        return false;
      const double end = ahead ? 2 : -2;
      place = {next, (place.v - end) * width(place.cell) / width(next) - end};
      narrowest = std::min(narrowest, outlines_[next].detail);
    }
    return true;
  }

  /// Newton's method by differences, until the peak is near and the step suits its width.
  /// It returns Laplace's approximation of the integral.
  std::optional<double> centre_on_peak(Place& place, double& step) const {
    double unused = 0;
    for (int round = 0; round < 6; ++round) {
      Place before = place;
      Place after = place;
      if (!move(before, -step, unused) || !move(after, step, unused)) return std::nullopt;
      const double left = sample(before.cell, before.v).log_value();
      const double right = sample(after.cell, after.v).log_value();
      const Sample middle = sample(place.cell, place.v);
      const double bend = 2 * middle.log_value() - left - right;
      if (!(bend > 0.01)) return std::nullopt;
      const double shift = (right - left) / (2 * bend);
      if (bend > 0.3 && bend < 1 && std::abs(shift) < 2) {
        return middle.log_value() + bend * shift * shift / 2 +
               std::log(middle.slope * step * std::sqrt(2 * std::numbers::pi / bend));
      }
      if (!move(place, shift * step, unused)) return std::nullopt;
      step *= kStep / std::sqrt(bend);
    }
    return std::nullopt;
  }

  /// Sums outwards from a peak, and returns the first and the last cell that it reached. It gives
  /// up where the integrand or the cells show detail that is finer than its step.
  std::optional<std::pair<std::size_t, std::size_t>> walk(Place start, double step, bool is_rough) {
    constexpr int kLongest = 48;
    const std::optional<double> laplace = centre_on_peak(start, step);
    if (!laplace) return std::nullopt;
    if (is_rough) {
      std::array ends{start, start};
      double narrowest = width(start.cell);
      if (move(ends[0], -4 * step, narrowest) && move(ends[1], 4 * step, narrowest) &&
          step < 4 * narrowest) {
        log_sum_ = *laplace;
        return std::pair{ends[0].cell, ends[1].cell};
      }
    }
    const Sample middle = sample(start.cell, start.v);
    const double top = middle.log_value();
    double sum = middle.slope;
    std::array<std::size_t, 2> ends{};
    for (const int side : {0, 1}) {
      Place place = start;
      double narrowest = width(start.cell);
      std::array<double, 2> drops{NAN, 0};
      for (int n = 0; drops[1] < kLeftOut - 2; ++n) {
        if (n == kLongest || !move(place, side == 0 ? -step : step, narrowest)) return std::nullopt;
        const Sample own = sample(place.cell, place.v);
        const double drop = top - own.log_value();
        const bool bends = std::abs(drop - 2 * drops[1] + drops[0]) * (kLeftOut - drops[1]) > 18;
        if (bends || drop < -kLeftOut || (drops[1] < 12 && step > 3 * narrowest))
          return std::nullopt;
        sum += own.slope * std::exp(-drop);
        drops = {drops[1], drop};
      }
      ends[side] = place.cell;
    }
    log_sum_ = top + std::log(sum * step);
    return std::pair{ends[0], ends[1]};
  }

  void bisect_cell(std::size_t cell) {
    const Outline& own = outlines_[cell];
    // The skew shrinks ψ² by less than half.
    const double least = least_energy(z_at_end(own, 0), z_at_end(own, 1)) / 2;
    if (own.top - least + own.log_width < log_sum_ - left_out_) return;
    const Sample left = end_of(cell, 0);
    const Sample right = end_of(cell, 1);
    if (own.top - least_energy(left.normal, right.normal) + own.log_width < log_sum_ - left_out_)
      return;
    bisect({cell, -2, 2, own.log_width}, left, right);
  }

  /// `part.log_mass` is the logarithm of its width.
  void bisect(const Part& part, const Sample& left, const Sample& right) {
    const double half = (part.from + part.to) / 2;
    const Sample middle = sample(part.cell, half);
    const double rise = right.log_value() - left.log_value();
    const double bend = std::max(std::abs(4 * (middle.log_value() - left.log_value()) - 2 * rise),
                                 (right.normal - left.normal) * (right.normal - left.normal) / 2);
    const double top_weight =
        std::max({left.log_weight, middle.log_weight, right.log_weight}) +
        std::abs(middle.log_weight - (left.log_weight + right.log_weight) / 2);
    const double top = std::min(vertex_of(left.log_value(), right.log_value(), 1.5 * bend).second,
                                top_weight - least_energy(left.normal, right.normal));
    const double below = log_sum_ - top - part.log_mass;
    if (!(below < left_out_)) return;
    if (std::abs(rise) + 2 * bend <= widest_part_ + 2 * std::max(below, 0.0) ||
        part.to - part.from < 1e-13) {
      add(part, std::max({left.log_value(), middle.log_value(), right.log_value()}));
      return;
    }
    const double log_width = part.log_mass - std::numbers::ln2;
    // The higher half comes first, so that the sum soon rules the lower out.
    if (rise > 0) bisect({part.cell, half, part.to, log_width}, middle, right);
    bisect({part.cell, part.from, half, log_width}, left, middle);
    if (!(rise > 0)) bisect({part.cell, half, part.to, log_width}, middle, right);
  }

  void add(Part part, double top) {
    double sum = 0;
    for (const auto& [place, share] : kGaussLegendre) {
      const Sample own = sample(part.cell, part.from + (place + 2) / 4 * (part.to - part.from));
      sum += share * own.slope * std::exp(std::min(own.log_value() - top, 30.0));
    }
    part.log_mass += top + std::log(sum);
    if (parts_ != nullptr) parts_->push_back(part);
    const auto [low, high] = std::minmax({log_sum_, part.log_mass});
    if (std::isfinite(high)) log_sum_ = high + std::log1p(std::exp(low - high));
  }

  const std::vector<IntegrandCell>& cells_;
  const std::vector<Outline>& outlines_;
  Target target_;
  double rough_below_;
  double left_out_ = kLeftOut;
  double widest_part_ = 0;  ///< By how many nats the integrand may vary within one rule.
  std::vector<Part>* parts_ = nullptr;
  double log_sum_ = -HUGE_VAL;
};

KernelIntegral::KernelIntegral(std::vector<IntegrandCell> cells) : cells_(std::move(cells)) {
  const auto ends = [](const Quartic& curve) { return std::array{curve(-2), curve(2)}; };
  outlines_.reserve(cells_.size());
  for (const IntegrandCell& own : cells_) {
    const Quartic& weight = own.log_weight;
    const double top = std::max({weight(-2), weight(-1), weight(0), weight(1), weight(2)});
    outlines_.push_back({ends(weight), ends(own.mean), ends(own.precision), ends(own.skew),
                         own.origin, std::log(own.upper - own.lower),
                         top + std::abs(weight.c[2]) / 2, own.upper - own.lower});
  }
  const auto z_slope = [](const IntegrandCell& own, double v) {
    return 4 * own.mean.slope(v) * own.precision(v) / (own.upper - own.lower);
  };
  for (std::size_t k = 1; k < cells_.size(); ++k) {
    const double before = z_slope(cells_[k - 1], 2);
    const double after = z_slope(cells_[k], -2);
    const double detail = 0.01 / (std::abs(after - before) + 1e-300);
    for (const std::size_t side : {k - 1, k})
      outlines_[side].detail = std::min(outlines_[side].detail, detail);
  }
}

double KernelIntegral::log_integral(const Target& target, double rough_below) const {
  return Sum(*this, target, rough_below).total();
}

double KernelIntegral::draw(const Target& target, double uniform) const {
  constexpr int kSlices = 32;
  Sum sum(*this, target);
  std::vector<Sum::Part> parts;
  const double total = sum.total(&parts);
  if (parts.empty()) return target.x;
  auto part = parts.begin();
  for (; part + 1 != parts.end() && uniform > std::exp(part->log_mass - total); ++part)
    uniform -= std::exp(part->log_mass - total);
  const double slice = (part->to - part->from) / kSlices;
  std::array<double, kSlices + 1> cumulative{};
  const double top = sum.sample(part->cell, (part->from + part->to) / 2).log_value();
  for (int k = 0; k < kSlices; ++k) {
    const Sample own = sum.sample(part->cell, part->from + (k + 0.5) * slice);
    cumulative[k + 1] = cumulative[k] + own.slope * std::exp(own.log_value() - top);
  }
  const double slices =
      slices_to_reach(cumulative, std::min(uniform / std::exp(part->log_mass - total), 1.0));
  const IntegrandCell& cell = cells_[part->cell];
  return cell.lower + (part->from + slices * slice + 2) / 4 * (cell.upper - cell.lower);
}

}  // namespace ddf
