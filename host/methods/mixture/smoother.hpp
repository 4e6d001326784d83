// The learned smoother at work. See smoother_architecture for its network.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "core/filter.hpp"
#include "host/training/trained_model.hpp"
#include "models/input_path.hpp"

namespace ddf {

/// The forward network after one step, as [rows][cells][sequences].
struct ForwardStep {
  std::vector<float> state, inputs;
  std::vector<float> summary;  ///< Of a guide's analysis.
};

struct MixtureRow {
  std::vector<ForwardStep> steps;    ///< Since the row before: more than one across a gap.
  std::vector<double> observations;  ///< [members][observed]
  double time = 0;
  InputPath path;  ///< Of the first member.
};

/// With draws, a batch must have one member. The arguments must outlive the smoother.
std::unique_ptr<Smoother> make_mixture_smoother(Backend& backend, const TrainedModel& model,
                                                Filter& filter,
                                                std::function<MixtureRow()> take_row,
                                                const Smoothing& wanted);

}  // namespace ddf
