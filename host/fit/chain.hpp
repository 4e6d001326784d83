// One Metropolis-Hastings chain over a posterior that may have several modes.
#pragma once

#include <span>
#include <vector>

#include "core/base/philox.hpp"
#include "host/fit/landscape.hpp"

namespace ddf::fit {

/// A step is either a random walk's within a mode, or a jump to an independent draw from a mixture
/// with a Student's t on each mode. The chain keeps the noisy height of where it stands, so it is
/// exact if the evidence is unbiased.
class Chain {
 public:
  /// Chains start around the modes in turn. The height must outlive the chain.
  Chain(std::span<const Peak> modes, const Height& height, std::uint64_t seed, Index number);

  const Point& point() const { return point_; }
  /// The mode that the point belongs to.
  std::size_t mode() const { return mode_of(point_); }

  void step();
  /// Learns the shapes of the modes, and how often to jump. Its steps are no draws.
  void warm_up(Index steps);

 private:
  struct Component {
    Point centre;
    Matrix factor;  ///< A lower triangle.
    double weight = 0;
    double visits = 0;
  };
  struct Acceptance {
    double tried = 1, accepted = 0.5;
  };

  std::vector<double> log_densities(const Point& point) const;
  std::size_t mode_of(const Point& point) const;
  bool walk();
  bool jump();
  bool try_move(const Point& proposal, double log_hastings_ratio);
  double next_height(const Point& point);
  void adapt();

  const Height& height_;
  Stream stream_;
  std::vector<Component> components_;
  Point point_;
  double level_ = 0;
  double jump_share_ = 0.5;
  Acceptance walks_, jumps_;
};

}  // namespace ddf::fit
