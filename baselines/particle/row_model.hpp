// The way to one row and its likelihood, as functions of standard normal numbers. They run on the
// host in double, so that a path can be taken again with slightly other noise.
#pragma once

#include <optional>
#include <vector>

#include "baselines/classical.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {

/// Whether the model's motion has no noise at all.
inline bool is_deterministic(const Problem& problem) { return problem.traits().channels == 0; }

/// What a filter did to reach a row, and what it saw there.
struct PastRow {
  double time = 0;
  InputPath path;
  std::optional<Transition> steps;  ///< Nothing if the time stood still.
  std::vector<Subinterval> subintervals;
  bool resets = false;  ///< Whether Problem::resets were applied before the steps.
  Present present;
  double log_likelihood = 0;  ///< What the filter added to its evidence for this row.

  /// How many normal numbers each substep reads.
  int channels() const { return steps ? steps->program().channels : 0; }
};

/// The noise of a gap has an entry for each substep and channel, but to first order only as many
/// directions as there are states change where a path ends. A path is given by its coordinates in
/// those `active` directions, and by `rest`, whose part in them is ignored.
class RowModel {
 public:
  /// The active directions are found at the state `around`, and so many `waves` for each channel
  /// join them. The other arguments must outlive it.
  RowModel(const Problem& problem, const PastRow& row, double clamp, std::span<const double> around,
           int waves);

  Index active() const { return has_rest() ? directions_.rows() : noises_; }
  /// The length of `rest`, which is zero if every direction is active.
  Index rest() const { return has_rest() ? noises_ : 0; }
  /// Roughly the arithmetic operations for one path.
  double cost() const;

  /// Takes the states [d] to the row's time. It may overwrite `rest`.
  void move(std::span<Lanes> states, std::span<const Lanes> active, std::span<Lanes> rest);
  /// −log L, which is infinite where the model has no value.
  Lanes energies(std::span<const Lanes> states);

 private:
  bool has_rest() const { return noises_ > problem_.states(); }
  void simulate(std::span<Lanes> states, std::span<const Lanes> noise);
  Matrix find_directions(std::span<const double> around, int waves);
  Lanes gaussian_energies(std::span<const Lanes> residuals) const;

  const Problem& problem_;
  const PastRow& row_;
  double clamp_;
  Index noises_ = 0;
  std::vector<std::vector<double>> uniforms_;  ///< The program's uniforms for each substep.
  Matrix directions_;                          ///< [active][noises], orthonormal.
  const Program& sensors_;
  std::vector<double> sensor_uniforms_, observations_;
  Matrix whitener_;  ///< It whitens the Gaussian noise of the present observations.
  double log_peak_ = 0;
  std::vector<Lanes> slots_;
};

}  // namespace ddf
