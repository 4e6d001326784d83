#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/matrix.hpp"
#include "core/table_reading.hpp"
#include "models/dynamics.hpp"

namespace ddf {

struct Gaussian {
  std::vector<double> mean;
  Matrix covariance;
  double weight = 1;  ///< Its share of a mixture.
};

/// Weights sum to one.
using Mixture = std::vector<Gaussian>;

/// The Gaussian with the mixture's mean and covariance.
Gaussian match_moments(const Mixture& mixture);

/// When sequences are simulated and a deep filter is trained: start + step, start + 2 step, …
struct TimeGrid {
  std::string column = "t";
  double start = 0;  ///< The prior's time.
  double step = 0.1;
  int count = 10;

  /// The time of observation k, from one. It is rounded to 15 digits, so that 3 × 0.1 is 0.3.
  double time(int k) const;
  std::vector<double> times() const;
};

/// A hidden diffusion and how it is observed: o = h(S) + noise, or by a likelihood of its own.
struct Problem {
  std::string name;
  Dynamics dynamics;
  std::vector<std::string> state_names, observation_names;
  Mixture prior;
  Mixture path_prior;  ///< q₀, where training paths start.
  Matrix noise;        ///< R
  TimeGrid time;
  std::shared_ptr<const Formulas> formulas;  ///< What an interpreted `dynamics` points at.
  TableReading reading;

  int states() const { return state_count(dynamics); }
  int observed() const { return observed_count(dynamics); }
  Gaussian observation_noise() const { return {std::vector<double>(observed()), noise}; }
  /// Whether the Kalman filter is exact.
  bool is_linear_gaussian() const { return is_linear(dynamics) && prior.size() == 1; }
};

/// Whether some direction gets no noise, wherever around the prior the state is.
bool has_singular_diffusion(const Problem& problem);

/// Into how many cells a ring falls such that turning it by one changes nothing: not the dynamics,
/// the sensors, their noise or the prior. One if the problem is no such ring.
int lattice_cells(const Problem& problem);

}  // namespace ddf
