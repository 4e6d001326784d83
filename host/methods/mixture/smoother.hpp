// The learned smoother at work. See smoother_architecture for its network.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "host/methods/mixture/predictor.hpp"
#include "models/input_path.hpp"

namespace ddf {

/// What the filter leaves for the smoother at one row.
struct MixtureRow {
  std::vector<ForwardStep> steps;  ///< Those since the row before, which are several across a gap.
  std::vector<double> observations;  ///< [members][observed]
  double time = 0;
  InputPath path;  ///< The first member's inputs.
};

/// With draws, a batch must have one member. The arguments must outlive the smoother.
std::unique_ptr<Smoother> make_mixture_smoother(Backend& backend, const TrainedModel& model,
                                                Filter& filter,
                                                std::function<MixtureRow()> take_row,
                                                const Smoothing& wanted);

}  // namespace ddf
