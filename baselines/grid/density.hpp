// Densities of one variable, held as their logarithms on cells that adapt to them. A logarithm is
// smooth far into the tails, so a few dozen cells reach thousands of deviations.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// The values at five evenly spaced nodes, of which the first and the last are a cell's ends.
using NodeValues = std::array<double, 5>;

/// The polynomial through a cell's values. Its variable runs from −2 to 2, and is whole at the
/// nodes.
struct Quartic {
  explicit Quartic(const NodeValues& f)
      : c{f[2], (8 * (f[3] - f[1]) - (f[4] - f[0])) / 12,
          (16 * (f[3] + f[1] - 2 * f[2]) - (f[4] + f[0] - 2 * f[2])) / 24,
          (f[4] - f[0] - 2 * (f[3] - f[1])) / 12,
          (f[4] + f[0] - 2 * f[2] - 4 * (f[3] + f[1] - 2 * f[2])) / 24} {}

  double operator()(double v) const {
    return c[0] + v * (c[1] + v * (c[2] + v * (c[3] + v * c[4])));
  }
  double slope(double v) const { return c[1] + v * (2 * c[2] + v * (3 * c[3] + v * 4 * c[4])); }
  /// The fourth difference, which is some hundred times the error between the nodes. It can vanish
  /// by chance, so what the lower differences let one expect of it counts too.
  double roughness() const {
    const double third = 6 * std::abs(c[3]);
    const double lower = third + 2 * std::abs(c[2]) + std::abs(c[1]) / 10 + 1e-300;
    return std::max(24 * std::abs(c[4]), third * (third / lower) / 2);
  }

  std::array<double, 5> c;
};

/// The values on the straight line between the first and the last.
inline NodeValues chord_of(NodeValues values) {
  for (int k = 1; k < 4; ++k) values[k] = std::lerp(values[0], values[4], k / 4.0);
  return values;
}

/// Inverts a cumulative sum over equal slices: after how many slices it reaches this share of its
/// end.
double slices_to_reach(std::span<const double> cumulative, double share);

/// Gauss and Legendre's rule on a cell, as places from −2 to 2 and shares of the width.
constexpr std::array<std::array<double, 2>, 6> kGaussLegendre{
    {{-1.8649390284063041, 0.08566224618958517},
     {-1.3224187729325290, 0.18038078652406930},
     {-0.4772383721663938, 0.23395696728634552},
     {0.4772383721663938, 0.23395696728634552},
     {1.3224187729325290, 0.18038078652406930},
     {1.8649390284063041, 0.08566224618958517}}};

struct GridCell {
  double lower = 0, upper = 0;
  NodeValues values{};

  double width() const { return upper - lower; }
  double node(int k) const { return k == 4 ? upper : lower + k * width() / 4; }
  /// The Quartic's variable at x.
  double place(double x) const { return 4 * (x - lower) / width() - 2; }
  double top() const { return std::ranges::max(values); }
  /// The logarithm of the cell's mass, to within a few nats.
  double log_mass() const { return top() + std::log(width()); }
};

/// How closely the cells follow a function. Depths are in nats of mass below the heaviest cell.
struct GridAccuracy {
  double roughness = 1e-4;   ///< The most that a Quartic may have near the peak.
  double fading = 100;       ///< Beyond this depth the roughness may grow as the depth's square.
  double depth = 1e7;        ///< Cells that lie deeper are dropped.
  std::size_t cells = 4096;  ///< The most cells that a density may have.

  /// The roughness that a cell at this depth may have.
  double at(double below) const {
    const double allowed = roughness * (1 + below / 10 + below * below / (fading * fading));
    return std::min(allowed, roughness + below / 5);
  }
};

/// A cell that is this deep and this much narrower than the heaviest is not divided further. That
/// ends the search for an edge or a kink.
inline bool is_negligible(const GridCell& cell, double depth, double heaviest_width) {
  return (depth > 18 && cell.width() < heaviest_width / 100) ||
         cell.width() < 1e-14 * std::abs(cell.lower) + 1e-150;
}

/// The grid cannot hold the density. The filter adds the time.
class GridFailure : public BlowUp {
 public:
  using BlowUp::BlowUp;
};

using LogFunction = std::function<double(double)>;

class GridDensity {
 public:
  struct Mass {
    double x, mass;
  };
  struct Moments {
    double mean, variance;
  };

  /// Tabulates a function outwards from a peak of about this scale. The cells are made to agree
  /// with it at the `probes` too, which are where it may have other peaks.
  static GridDensity around(const LogFunction& function, double centre, double scale,
                            std::span<const double> probes, const GridAccuracy& accuracy);
  /// This density times a likelihood. It has no cells if that is zero wherever it was tried.
  GridDensity times(const LogFunction& log_likelihood, std::span<const double> probes,
                    const GridAccuracy& accuracy) const;

  /// The cells are in order, with gaps where the density is zero. Their values are normalised.
  const std::vector<GridCell>& cells() const { return cells_; }
  /// The logarithm of what the function integrated to.
  double log_total() const { return log_total_; }
  const GridCell& heaviest() const { return cells_[heaviest_]; }
  /// The cell that holds x, or null if none does.
  const GridCell* cell_at(double x) const;
  double log_at(double x) const;

  /// A rule of quadrature that leaves out the far tails.
  std::vector<Mass> masses() const;
  Moments moments() const;
  /// The least x with each of these probabilities.
  std::vector<double> quantiles(std::vector<double> levels) const;
  /// Returns `each` evenly spaced points in every cell that is not deeper than `depth`.
  std::vector<double> points(int each, double depth) const;

 private:
  explicit GridDensity(std::vector<GridCell> cells);

  std::vector<GridCell> cells_;
  std::size_t heaviest_ = 0;
  double log_total_ = -HUGE_VAL;
};

}  // namespace ddf
