#pragma once

#include <doctest/doctest.h>

#include <cmath>

#include "host/training/model_file.hpp"

namespace ddf::test {

/// A centred loss ignores a constant, so its gradient in some biases is mere rounding, of which
/// Adam makes full steps.
inline std::vector<float> determined_parameters(const TrainedModel& model) {
  std::vector<float> values;
  const TensorFile file = to_tensors(model, FileKind::kModel);
  for (const auto& [name, tensor] : file.tensors) {
    const auto* floats = std::get_if<std::vector<float>>(&tensor.values);
    if (floats != nullptr && !(model.config.settings.train.centred && name.ends_with(".bias")))
      values.insert(values.end(), floats->begin(), floats->end());
  }
  return values;
}

/// Adam moves a weight by about the rate, 10⁻³ or more, in each step, so this finds one wrong step.
inline void check_same_training(const TrainedModel& found, const TrainedModel& expected) {
  REQUIRE(!expected.losses.empty());
  REQUIRE(found.losses.size() == expected.losses.size());
  for (std::size_t i = 0; i < found.losses.size(); ++i)
    CHECK(std::abs(found.losses[i].loss / expected.losses[i].loss - 1) < 1e-4);
  const std::vector<float> ours = determined_parameters(found);
  const std::vector<float> theirs = determined_parameters(expected);
  REQUIRE(ours.size() == theirs.size());
  double squares = 0;
  for (std::size_t i = 0; i < ours.size(); ++i) squares += std::pow(ours[i] - theirs[i], 2);
  CHECK(std::sqrt(squares / static_cast<double>(ours.size())) < 1e-4);
}

}  // namespace ddf::test
