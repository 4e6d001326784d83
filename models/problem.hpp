// A filtering problem: a hidden process, how it is observed, its prior and its times.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>
#include "core/gaussian.hpp"
#include "core/input_table.hpp"
#include "core/table_reading.hpp"
#include "models/context.hpp"
#include "models/formulas.hpp"

namespace ddf {

/// The times of the observations in simulation and in training: start + step, start + 2 step, …
struct TimeGrid {
  std::string column = "t";
  double start = 0;  ///< The prior's time.
  double step = 0.1;
  int count = 10;
  bool starts_observed = false;  ///< The first row is at `start` itself.

  /// The time of observation k, from one. It is rounded to 15 digits, so that 3 × 0.1 is 0.3.
  double time(int k) const;
  std::vector<double> times() const;
};

/// The known signals that the formulas may read.
struct Inputs {
  std::vector<std::string> names;
  Interpolation interpolation = Interpolation::kHold;
  std::shared_ptr<const InputTable> table;  ///< The contents of inputs.file, or null.

  /// How many of them come with each row of observations.
  int in_rows() const { return table ? 0 : static_cast<int>(names.size()); }
};

/// One direction in the space where the states and the sensors lie.
struct Coordinate {
  std::vector<double> states, sensors;
  double period = 0;  ///< Zero unless it wraps round.
};

/// The state S is observed as o = h(S) + noise, or through a likelihood of its own.
struct Problem {
  std::string name;
  std::shared_ptr<const Formulas> formulas;
  std::vector<std::string> state_names, observation_names;
  std::vector<double> parameters;  ///< In the order of their names.
  Inputs inputs;
  Mixture prior;
  Mixture path_prior;      ///< q₀, where training paths start.
  CovarianceMatrix noise;  ///< R, where it is constant.
  TimeGrid time;
  TableReading reading;
  int map_substeps = 1;     ///< How often a map is applied in each step of the grid.
  std::vector<int> resets;  ///< The states that return to zero after each row.

  std::vector<Coordinate> coordinates;  ///< Empty if nothing says where things are.

  int states() const { return formulas->states; }
  int observed() const { return formulas->observed; }
  const ModelTraits& traits() const { return formulas->traits; }
  const Frame& frame() const { return formulas->text.frame; }
  /// Whether the Kalman filter is exact.
  bool is_linear_gaussian() const { return traits().linear() && prior.size() == 1; }

  Context context(double at, std::span<const double> input_values) const;
  /// The Context at the prior's time. Inputs that come only with the data are taken as one, which
  /// lies in most domains.
  Context first_context() const;
};

/// Whether some direction gets no noise, wherever around the prior the state is.
bool has_singular_diffusion(const Problem& problem);

/// Whether the prior has no density, since some direction is known exactly.
bool has_known_start(const Problem& problem);

/// Into how many cells a ring falls such that turning it by one changes nothing: not the dynamics,
/// the sensors, their noise or the prior. One if the problem is no such ring.
int lattice_cells(const Problem& problem);

/// The same problem in other coordinates.
Problem framed(const Problem& problem, const Frame& frame);

}  // namespace ddf
