// How far observations and inputs may go before a trained filter has seen too few like them.
#pragma once

#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/training/trained_model.hpp"

namespace ddf {

/// A value is unfamiliar if about one sequence of the model's own in ten thousand has one as far
/// out. That is first judged as for a normal law. Tails may be heavier, so a value that fails is
/// then held against simulations, which are made once, when they are first needed.
///
/// It may be used from several threads. Values are in the user's coordinates.
class FamiliarRange {
 public:
  /// The model must outlive it.
  explicit FamiliarRange(const TrainedModel& model);

  struct Row {
    Index step = 0;  ///< Counts the times of the grid, from zero.
    std::span<const double> observations;
    std::span<const double> before;  ///< The observations of the step before, or empty.
    std::span<const double> inputs;
    double roughness = 1;  ///< As `roughness_after` gives it for this row.
  };
  /// The running mean square of the last two dozen or so changes, over that of training. It finds a
  /// run of changes that are each only somewhat large.
  double roughness_after(const Row& row, double before) const;
  /// Says what is unfamiliar about the row, if anything is.
  std::optional<std::string> objection(Backend& backend, const Row& row) const;

 private:
  /// How far simulations go: the first three in deviations, and the last as `roughness_after`.
  struct Extremes {
    double below = 0, above = 0, jump = 0, roughness = 0;
  };
  struct Interval {
    double least, most;
  };

  /// These give, in deviations, an observation's distance from its mean and from the one before.
  double level(const Row& row, int sensor) const;
  double jump(const Row& row, int sensor) const;
  std::optional<std::string> far_observation(Backend& backend, const Row& row) const;
  std::optional<std::string> far_input(const Row& row) const;
  Extremes simulate_extremes(Backend& backend) const;
  const Extremes& simulated_extremes(Backend& backend) const;

  const TrainedModel& model_;
  const Problem& problem_;
  Index sensors_, steps_;  ///< As they were in training; a ring may since have grown.
  double normal_limit_;
  std::vector<Interval> inputs_;
  mutable std::once_flag simulated_;
  mutable Extremes extremes_;
};

}  // namespace ddf
