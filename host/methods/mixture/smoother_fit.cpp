#include "host/methods/mixture/smoother_fit.hpp"

#include <vector>

namespace ddf {
namespace {

/// So many rows of a tape of that height, from the time so far ahead; or none.
struct TapePart {
  int rows = 0;
  int ahead = 0;
  bool is_read = true;
};

/// A table for GatherRows that gives the parts for each time, from the last time to the first.
std::vector<std::int32_t> reversed_rows(int times, const std::vector<TapePart>& parts) {
  std::vector<std::int32_t> table;
  for (int time = times - 1; time >= 0; --time) {
    for (const auto& [rows, ahead, is_read] : parts) {
      for (int row = 0; row < rows; ++row)
        table.push_back(is_read && time + ahead < times ? (time + ahead) * rows + row : kNoRow);
    }
  }
  return table;
}

}  // namespace

SmootherFit::SmootherFit(Backend& backend, const Config& config, const FitBuffers& buffers,
                         Index batch)
    : buffers_(buffers),
      architecture_(smoother_architecture(config)),
      times_(window_times(config)),
      batch_(batch),
      pass_(backend, architecture_, buffers.parameters, {batch, times_}),
      state_rows_(backend,
                  reversed_rows(
                      times_, {{architecture_.width()},
                               {architecture_.width(), 1},
                               {architecture_.input.inputs + architecture_.guide_rows, 0, false}})),
      input_rows_(backend, reversed_rows(times_, {{2 * architecture_.width(), 0, false},
                                                  {architecture_.input.inputs, 1},
                                                  {architecture_.guide_rows, 0, false}})),
      summary_rows_(
          backend,
          reversed_rows(times_, {{2 * architecture_.width() + architecture_.input.inputs, 0, false},
                                 {architecture_.guide_rows}})),
      summaries_(backend,
                 times_ * (Index{architecture_.guide_rows} * architecture_.shape.cells * batch)),
      data_rows_(backend,
                 reversed_rows(times_, {{config.problem.states() + config.problem.observed()}})),
      reversed_(backend, data_rows_.size() * batch),
      head_gradients_(backend, pass_.heads().size()) {
  backend.zero(buffers.gradient, architecture_.layout.count * sizeof(float));
}

void SmootherFit::add_step(Operations& list, const MixturePass& forward, const float* data,
                           Standardization scaling) {
  const MixtureShape& shape = architecture_.shape;
  const Index columns = shape.cells * batch_;
  float* forcings = pass_.forcings().data();
  list.emplace_back(
      GatherRows{data_rows_.size(), 1, batch_, data_rows_.data(), data, reversed_.data()});
  list.emplace_back(GatherRows{state_rows_.size(), 1, columns, state_rows_.data(),
                               forward.states().data(), forcings});
  list.emplace_back(GatherRows{input_rows_.size(), 1, columns, input_rows_.data(),
                               forward.inputs().data(), forcings, nullptr, true});
  if (architecture_.guide_rows > 0) {
    list.emplace_back(GatherRows{summary_rows_.size(), 1, columns, summary_rows_.data(),
                                 summaries_.data(), forcings, nullptr, true});
  }
  const int d = shape.states();
  const Stack<float> observations{reversed_.data() + d * batch_, reversed_.size() / times_};
  pass_.forward_all(list, observations, {scaling.shift + d, scaling.scale + d});
  list.emplace_back(MixtureLoss{shape, times_, batch_, pass_.heads().data(), reversed_.data(),
                                scaling, head_gradients_.data(), buffers_.losses});
  pass_.backward(list, head_gradients_.data(), buffers_.gradient);
}

}  // namespace ddf
