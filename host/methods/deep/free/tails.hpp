// A quadrature's range ends where training did, but a network's density need not. Whatever lies
// beyond belongs in its constant, its moments and its draws.
#pragma once

#include <span>
#include <vector>

#include "core/filter.hpp"

namespace ddf {

/// More nodes on either side of the range, for the density of one state.
class Tails {
 public:
  static constexpr Index kNodes = 64;

  /// `sd` is the deviation within the range.
  Tails(double lower, double upper, double sd);

  const std::vector<double>& nodes() const { return nodes_; }
  /// Takes the energies at the nodes. The other arguments are of the range alone, and become those
  /// of the whole density. Tails with under a 400th of the mass change nothing.
  void add(std::span<const float> energies, double& log_constant, double& mean, double& variance);
  /// The density at the outermost nodes, times the deviation.
  double rim() const { return rim_; }
  /// Replaces the tails' share of the draws, evenly spaced among them, by draws from the tails.
  void mix_into(std::span<double> draws) const;

 private:
  double spacing_;
  std::vector<double> nodes_, weights_;
  double rim_ = 0;
};

}  // namespace ddf
