// The steps by which masses on nodes move, kept so that they can be followed back.
#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "core/portable.hpp"

namespace ddf {

struct Nodes {
  double lower = 0;
  double spacing = 1;
  Index count = 0;

  static Nodes spanning(double lower, double upper, Index count) {
    return {lower, (upper - lower) / static_cast<double>(count - 1), count};
  }
  double at(Index node) const { return lower + static_cast<double>(node) * spacing; }
  double upper() const { return at(count - 1); }

  friend bool operator==(const Nodes&, const Nodes&) = default;
};

/// Smaller masses count as none, which keeps slow subnormal numbers out.
constexpr double kSmallestMass = 1e-290;

/// The Gaussian that approximates where a point has gone.
struct Spread {
  double mean = 0;
  double variance = 0;
};

using Kernel = std::function<Spread(double x)>;

/// One step of the Chapman–Kolmogorov equation: a banded matrix from masses to masses.
class Transfer {
 public:
  static constexpr double kReach = 9;  ///< Deviations of a kernel that are kept.
  /// In spacings. A kernel that is narrower would fall between the nodes.
  static constexpr double kNarrowest = 0.6;

  Transfer(const Kernel& kernel, Nodes from, Nodes to);

  Nodes from() const { return from_; }
  Nodes to() const { return to_; }
  std::size_t bytes() const { return sizeof(double) * (entries_.size() + 3 * bands_.size()); }

  std::vector<double> apply(const std::vector<double>& masses) const;
  /// Where masses at the targets came from, if the sources had these. It is Bayes' rule.
  std::vector<double> pull_back(const std::vector<double>& sources,
                                const std::vector<double>& targets) const;
  /// Likewise it replaces each of some targets by a source, with a uniform number for each.
  void draw_back(const std::vector<double>& sources, std::vector<Index>& nodes,
                 const std::vector<double>& uniforms) const;

 private:
  struct Band {
    Index first, size, offset;
  };

  void add_column(double mean, double sd);

  Nodes from_, to_;
  std::vector<Band> bands_;
  std::vector<double> entries_;
};

/// A transfer with the masses that it moved.
struct GridStep {
  std::shared_ptr<const Transfer> transfer;
  std::vector<double> masses;
};
using GridRoute = std::vector<GridStep>;

}  // namespace ddf
