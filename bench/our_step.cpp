#include "bench/our_step.hpp"

#include <algorithm>

#include "core/base/normal.hpp"
#include "core/base/statistics.hpp"
#include "host/training/model_file.hpp"

namespace ddf::bench {
namespace {

/// Appends the standard normal numbers of the paths' first step of training to those of earlier
/// substeps, as [substeps][d][samples].
void add_normals(Tensor& normals, const Substeps& steps) {
  const int d = steps.dimension;
  auto& values = std::get<std::vector<float>>(normals.values);
  for (int n = steps.first; n < steps.first + steps.substeps; ++n) {
    for (int i = 0; i < d; ++i) {
      const std::uint32_t index = kSubstepsPerDraw * increment_draw(n, i, d) + n % kSubstepsPerDraw;
      for (Index s = 0; s < steps.samples; ++s)
        values.push_back(normal_at(steps.draws.stream, s, index));
    }
  }
  normals.shape = {std::ssize(values) / (d * steps.samples), d, steps.samples};
}

}  // namespace

Checkpoint random_start(Backend& backend, const Config& config) {
  constexpr double kLeastBound = 0.02;
  Checkpoint start = first_checkpoint(backend, config);
  auto destination = start.parameters.begin();
  Stream stream;
  for (ParameterLayout& layout : trained_layouts(config)) {
    for (ParameterBlock& block : layout.blocks) block.bound = std::max(block.bound, kLeastBound);
    destination = std::ranges::copy(initial_parameters(layout, stream), destination).out;
    ++stream.series;
  }
  std::copy_n(start.parameters.begin(), start.frozen.size(), start.frozen.begin());
  return start;
}

TrainedModel random_model(Backend& backend, const Config& config) {
  Checkpoint start = random_start(backend, config);
  start.model.networks.assign(networks_kept(config), start.frozen);
  return start.model;
}

OurStep::OurStep(Backend& backend, const Config& config)
    : backend_(backend),
      start_(random_start(backend, config)),
      interval_(Plan(config).intervals() / 2),
      parameters_(backend, start_.parameters),
      frozen_(backend, start_.frozen),
      gradient_(backend, start_.first_moments),
      first_moments_(backend, start_.first_moments),
      second_moments_(backend, start_.second_moments),
      losses_(backend, start_.losses),
      clock_(backend, std::vector{TrainingClock{}}),
      objective_(make_objective(
          backend, start_.model,
          {parameters_.data(), frozen_.data(), gradient_.data(), losses_.data(), clock_.data()},
          [](const std::string& /*of untrained networks*/) {})),
      list_(prepare()) {
  const TrainSettings& train = config.settings.train;
  const auto rate = static_cast<float>(train.rate);
  Operations step = list_;
  step.emplace_back(AdamUpdate{{rate, rate, 0, static_cast<float>(train.clip)},
                               parameters_.size(),
                               gradient_.data(),
                               parameters_.data(),
                               first_moments_.data(),
                               second_moments_.data(),
                               clock_.data()});
  recording_ = backend.record(std::move(step));
}

Operations OurStep::prepare() {
  // A chain's pool passes through the networks of the earlier intervals.
  start_.model.networks.assign(interval_, start_.frozen);
  return objective_->prepare({{interval_, 0}});
}

TensorFile OurStep::named(const std::vector<float>& flat) const {
  TensorFile file;
  const std::vector<ParameterLayout> layouts = trained_layouts(start_.model.config);
  store_networks(file, "value.", layouts.front(), flat);
  if (layouts.size() > 1)
    store_networks(file, "gradient.", layouts.back(), std::span(flat).subspan(layouts[0].count));
  return file;
}

Tensor OurStep::fetch(const float* values, Index rows, Index columns) const {
  std::vector<float> copy(rows * columns);
  backend_.download(copy.data(), values, copy.size() * sizeof(float));
  return {{rows, columns}, copy};
}

peer::LossAndGradient OurStep::answer() {
  run_all(backend_, list_);
  const std::vector<float> losses = losses_.download();
  return {mean_of(std::vector<double>(losses.begin(), losses.end())), named(gradient_.download())};
}

peer::StepInput OurStep::input() const {
  peer::StepInput result{start_.model, interval_, named(start_.parameters)};
  auto& arrays = result.arrays.tensors;
  for (const Operation& operation : list_) {
    if (const auto* draw = std::get_if<DrawColumns>(&operation)) {
      const std::string name = arrays.contains("data.sequences") ? "data.start" : "data.sequence";
      arrays[name + "_pool"] = fetch(draw->pool, draw->rows, draw->pool_size);
      arrays[name + "s"] = fetch(draw->drawn, draw->rows, draw->count);
    } else if (const auto* records = std::get_if<DrawRecords>(&operation)) {
      const std::string name = arrays.contains("data.sequences") ? "data.start" : "data.sequence";
      arrays[name + "_pool"] =
          fetch(records->pool, records->records, records->entries * records->rows);
      arrays[name + "s"] = fetch(records->drawn, records->rows, records->batch.samples());
    } else if (const auto* confine = std::get_if<Confine>(&operation)) {
      arrays["data.bounds"] = fetch(confine->bounds, confine->rows, 2);
    } else if (const auto* paths = std::get_if<SimulatePaths>(&operation)) {
      add_normals(arrays["data.normals"], paths->steps);
    }
  }
  return result;
}

}  // namespace ddf::bench
