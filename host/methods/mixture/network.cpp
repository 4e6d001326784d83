#include "host/methods/mixture/network.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "host/methods/mixture/forcings.hpp"

namespace ddf {
namespace {

DenseLayer add_layer(ParameterLayout& layout, const std::string& name, int inputs, int outputs,
                     double gain) {
  return {inputs, outputs,
          layout.add_matrix(name + ".weight", outputs, inputs, gain * bound_for(inputs)),
          layout.add_vector(name + ".bias", outputs, 0)};
}

/// The head starts near the unconditional Gaussian. Its means are set apart, or the components
/// would stay alike. Corrections to a guide start near zero.
DenseLayer add_head(ParameterLayout& layout, const std::string& name, const MixtureShape& shape,
                    int width, bool guided) {
  const int rows = shape.head_rows() + (guided ? shape.sites : 0);
  const DenseLayer head{
      width, rows,
      layout.add_matrix(name + ".weight", rows, width, (guided ? 0.02 : 0.1) * bound_for(width)),
      layout.add_vector(name + ".logit_bias", shape.components, 0)};
  layout.add_vector(name + ".mean_bias", Index{shape.components} * shape.sites,
                    shape.components > 1 ? 1 / std::sqrt(shape.states()) : 0);
  layout.add_vector(name + ".other_bias", rows - shape.sharpness_row(0), 0);
  return head;
}

/// Adds `size` entries, of which entry i pools the climatology's entries i modulo `period`.
void add_pooled(const Spreads& climatology, Index first, int period, int size, Spreads& pooled) {
  const auto count = static_cast<double>(std::ssize(climatology.mean) - first) / period;
  std::vector<double> means(period);
  std::vector<double> variances(period);
  for (Index i = first; i < std::ssize(climatology.mean); ++i)
    means[i % period] += climatology.mean[i] / count;
  for (Index i = first; i < std::ssize(climatology.mean); ++i) {
    variances[i % period] +=
        std::pow(std::hypot(climatology.sd[i], climatology.mean[i] - means[i % period]), 2) / count;
  }
  for (int i = 0; i < size; ++i) {
    pooled.mean.push_back(means[i % period]);
    pooled.sd.push_back(std::sqrt(variances[i % period]));
  }
}

void add_layers(MixtureArchitecture& to, const std::string& prefix, const MixtureSettings& network,
                int forcings) {
  ParameterLayout& layout = to.layout;
  const int width = network.width;
  to.input = add_layer(layout, prefix + "input", to.shape.input_rows(), width, 1);
  for (int block = 0; block < network.depth; ++block) {
    const std::string name = fmt::format("{}block.{}.", prefix, block);
    to.blocks.push_back(
        {add_layer(layout, name + "widen", (2 * to.reach + 1) * width, 2 * width, 1),
         add_layer(layout, name + "narrow", width, width, 1)});
  }
  to.head = add_head(layout, prefix + "head", to.shape, width, network.members > 0);
  to.guide_rows = network.members > 0 ? GuideRows::count(to.shape) : 0;
  forcings += to.guide_rows;
  if (forcings == 0) return;
  to.forcing = {forcings, width,
                layout.add_matrix(prefix + "forcing.weight", width, forcings, bound_for(forcings))};
}

}  // namespace

MixtureArchitecture mixture_architecture(const Config& config) {
  const Problem& problem = config.problem;
  const auto& network = config.own<MixtureSettings>();
  const int cells = config.settings.traits.copies;
  MixtureArchitecture result{{cells, problem.states() / cells, problem.observed() / cells,
                              network.components, network.band},
                             network.lattice ? network.reach : 0};
  add_layers(result, "", network, forcing_rows(problem));
  return result;
}

MixtureArchitecture smoother_architecture(const Config& config) {
  const MixtureArchitecture forward = mixture_architecture(config);
  MixtureArchitecture result{
      .shape = forward.shape, .reach = forward.reach, .layout = forward.layout};
  add_layers(result, "smoother.", config.own<MixtureSettings>(),
             2 * forward.width() + forward.shape.input_rows());
  return result;
}

Spreads pooled_spreads(const Climatology& climatology, const MixtureShape& shape) {
  // The states have a first row for the prior's time, which the observations lack.
  const Index first = std::ssize(climatology.signal.mean) -
                      std::ssize(climatology.observations.mean) / shape.sensors * shape.sites;
  Spreads pooled;
  add_pooled(climatology.signal, first, shape.sites, shape.states(), pooled);
  add_pooled(climatology.observations, 0, shape.sensors, shape.observed(), pooled);
  return pooled;
}

MixturePass::MixturePass(Backend& backend, MixtureArchitecture architecture,
                         const float* parameters, Sizes sizes)
    : backend_(backend),
      architecture_(std::move(architecture)),
      parameters_(parameters),
      sizes_(sizes) {
  for (const auto& [widen, narrow] : architecture_.blocks) {
    blocks_.push_back(
        {make_norm(architecture_.reach), make_tape(widen.outputs), make_tape(narrow.inputs)});
  }
}

MixturePass::Tape MixturePass::make_tape(int rows) const {
  return {{backend_, sizes_.kept_times * (rows * columns())}, rows * columns()};
}

MixturePass::Norm MixturePass::make_norm(int reach) const {
  const Neighbourhood shape{architecture_.width(), columns(), reach, sizes_.sequences};
  return {shape, make_tape(shape.taps() * shape.rows), make_tape(1)};
}

RmsNorm MixturePass::normalize(Norm& norm, int time) {
  return {norm.shape, stream_.data(), norm.output[time], norm.factors[time]};
}

void MixturePass::forward(Operations& list, int time, const float* observations,
                          Standardization scaling) {
  const bool first = observations == nullptr;
  list.emplace_back(MixtureInputs{architecture_.shape, sizes_.sequences, observations, scaling,
                                  first ? nullptr : heads_[time - 1], inputs_[time]});
  run_layers(list, time, first ? nullptr : carried_.output[time - 1]);
}

void MixturePass::go_on(Operations& list) { run_layers(list, 0, earlier_.data()); }

void MixturePass::begin(Operations& list) {
  list.emplace_back(
      MixtureInputs{architecture_.shape, sizes_.sequences, nullptr, {}, nullptr, inputs_[0]});
  list.emplace_back(copy_floats(earlier_.size(), nullptr, earlier_.data()));
}

void MixturePass::carry(Operations& list, const float* observations, Standardization scaling) {
  const int last = sizes_.kept_times - 1;
  list.emplace_back(MixtureInputs{architecture_.shape, sizes_.sequences, observations, scaling,
                                  heads_[last], inputs_[0]});
  list.emplace_back(copy_floats(earlier_.size(), carried_.output[last], earlier_.data()));
}

std::array<std::span<float>, 2> MixturePass::carried() {
  return {std::span(inputs_[0], inputs_.stride), std::span(earlier_.data(), earlier_.size())};
}

void MixturePass::run_layers(Operations& list, int time, const float* state) {
  const DenseLayer::Extent one{columns()};
  float* h = stream_.data();
  list.emplace_back(architecture_.input.forward(parameters_, one, {inputs_[time]}, state, {h}));
  if (architecture_.forcing.inputs > 0)
    list.emplace_back(architecture_.forcing.forward(parameters_, one, {forcings_[time]}, h, {h}));
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const auto& [widen, narrow] = architecture_.blocks[b];
    auto& [norm, widened, gated] = blocks_[b];
    list.emplace_back(normalize(norm, time));
    list.emplace_back(
        widen.forward(parameters_, one, {norm.output[time]}, nullptr, {widened[time]}));
    list.emplace_back(Gate{{narrow.inputs, columns()}, widened[time], gated[time]});
    list.emplace_back(narrow.forward(parameters_, one, {gated[time]}, h, {h}));
  }
  list.emplace_back(normalize(carried_, time));
  const bool guided = architecture_.guide_rows > 0;
  float* output = guided ? corrections_[time] : heads_[time];
  list.emplace_back(
      architecture_.head.forward(parameters_, one, {carried_.output[time]}, nullptr, {output}));
  if (guided)
    list.emplace_back(
        CorrectSummary{architecture_.shape, sizes_.sequences, summary(time), output, heads_[time]});
}

void MixturePass::forward_all(Operations& list, Stack<float> observations,
                              Standardization scaling) {
  const Index first = std::ssize(list);
  for (int time = 0; time < sizes_.kept_times; ++time)
    forward(list, time, time == 0 ? nullptr : observations[time - 1], scaling);
  mark_recurrence(list, first, sizes_.sequences);
}

void MixturePass::step_back(Operations& list, int time, Stack<float> head_gradients) {
  const DenseLayer::Extent one{columns()};
  float* spare = spare_.data();
  const auto through = [&](Norm& norm, const float* start, Tape& gradient) {
    return RmsNormBackward{norm.shape, norm.output[time], norm.factors[time], spare,
                           start,      gradient[time]};
  };
  const float* later = time + 1 < sizes_.kept_times ? stream_gradients_.front()[time + 1] : nullptr;
  const float* outer = head_gradients[time];
  if (architecture_.guide_rows > 0) {
    list.emplace_back(CorrectSummaryBackward{architecture_.shape, sizes_.sequences, summary(time),
                                             outer, corrections_[time]});
    outer = corrections_[time];
  }
  list.emplace_back(architecture_.head.backward(parameters_, one, {outer}, later, {spare}));
  list.emplace_back(through(carried_, nullptr, stream_gradients_.back()));
  for (Index b = std::ssize(blocks_) - 1; b >= 0; --b) {
    const auto& [widen, narrow] = architecture_.blocks[b];
    const float* after = stream_gradients_[b + 1][time];
    float* widened = blocks_[b].widened[time];
    list.emplace_back(narrow.backward(parameters_, one, {after}, nullptr, {spare}));
    list.emplace_back(GateBackward{{narrow.inputs, columns()}, spare, widened});
    list.emplace_back(widen.backward(parameters_, one, {widened}, nullptr, {spare}));
    list.emplace_back(through(blocks_[b].norm, after, stream_gradients_[b]));
  }
  if (time == 0) return;
  list.emplace_back(architecture_.input.backward(
      parameters_, one, {stream_gradients_.front()[time]}, nullptr, {spare}));
  list.emplace_back(MixtureInputsBackward{architecture_.shape, sizes_.sequences, inputs_[time],
                                          spare, head_gradients[time - 1]});
}

void MixturePass::add_parameter_gradients(Operations& list, Stack<const float> head_gradients,
                                          float* gradient) {
  const DenseLayer::Extent all{columns(), sizes_.kept_times};
  const auto add = [&](const DenseLayer& layer, Stack<const float> input,
                       Stack<const float> outer) {
    list.emplace_back(Fork{});
    list.emplace_back(layer.gradient(gradient, all, input, outer));
  };
  add(architecture_.input, inputs_.all(), stream_gradients_.front().all());
  if (architecture_.forcing.inputs > 0)
    add(architecture_.forcing, forcings_.all(), stream_gradients_.front().all());
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    const auto& [norm, widened, gated] = blocks_[b];
    add(architecture_.blocks[b].widen, norm.output.all(), widened.all());
    add(architecture_.blocks[b].narrow, gated.all(), stream_gradients_[b + 1].all());
  }
  add(architecture_.head, carried_.output.all(),
      architecture_.guide_rows > 0 ? corrections_.all() : head_gradients);
  list.emplace_back(Join{});
}

void MixturePass::backward(Operations& list, float* head_gradients, float* parameter_gradient) {
  while (stream_gradients_.size() <= blocks_.size())
    stream_gradients_.push_back(make_tape(architecture_.width()));
  spare_.reserve(std::max(inputs_.stride, blocks_.front().norm.output.stride));
  const Index first = std::ssize(list);
  for (int time = sizes_.kept_times - 1; time >= 0; --time)
    step_back(list, time, {head_gradients, heads_.stride});
  mark_recurrence(list, first, sizes_.sequences);
  add_parameter_gradients(list, {head_gradients, heads_.stride}, parameter_gradient);
}

}  // namespace ddf
