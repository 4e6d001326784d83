// The mixture filter: one recurrent network predicts the state as a Gaussian mixture, which is then
// conditioned on the observations. docs/methods.md describes it.
#pragma once

#include <memory>
#include <vector>

#include "host/training/trained_model.hpp"

namespace ddf {

/// A filter that was trained on so many times has seen the model settle, if it ever does.
constexpr int kSettledTimes = 512;

struct MixtureSettings {
  int width = 48;
  int depth = 2;
  int components = 1;
  int band = 0;  ///< Each state is coupled to so many of those before it.
  /// The network takes the states in an order in which linked ones are near.
  bool reorder = false;
  bool lattice = false;  ///< The cells of a ring share the weights.
  int reach = 1;         ///< A cell reads so many neighbours on each side.
  bool smoother = true;  ///< A second fit adds a network that runs backwards.

  int members = 0;         ///< The size of the guide; zero for none.
  int guide_substeps = 1;  ///< The guide's Runge–Kutta steps in an interval.

  double missing = 0.03;  ///< The share of observations that training leaves out.
  double analysis = 0;    ///< The weight of AnalysisLoss.
  int horizon = 0;        ///< The length of the simulated sequences; zero for time.count.
  int window = 0;  ///< A step takes so many of their times, and the next goes on; zero for all.

  std::vector<int> order;  ///< The states in the network's order, which follows from `reorder`.
};

/// These make up the method's Learner.
std::unique_ptr<Objective> make_mixture_objective(FitSetup setup);
std::unique_ptr<Filter> make_mixture_filter(Backend& backend, const TrainedModel& model);

}  // namespace ddf
