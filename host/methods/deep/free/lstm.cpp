#include "host/methods/deep/free/lstm.hpp"

#include <fmt/core.h>

#include "core/base/layout.hpp"

namespace ddf {
namespace {

constexpr int kGates = 4;

Stack<const float> read_only(Stack<float> stack, Index first = 0) {
  return {stack[first], stack.stride};
}

}  // namespace

std::vector<LstmLayer> add_lstm(ParameterLayout& layout, int observed, int memory, int layers) {
  const int gates = kGates * memory;
  const double bound = bound_for(memory);
  std::vector<LstmLayer> result;
  for (int layer = 0; layer < layers; ++layer) {
    const std::string name = fmt::format("lstm.{}.", layer);
    const int inputs = layer == 0 ? observed : memory;
    result.push_back(
        {{inputs, gates, layout.add_matrix(name + "input_weight", gates, inputs, bound),
          layout.add_vector(name + "bias", gates, bound)},
         {memory, gates, layout.add_matrix(name + "recurrent_weight", gates, memory, bound)}});
  }
  return result;
}

LstmPass::LstmPass(Backend& backend, std::vector<LstmLayer> layers)
    : layers_(std::move(layers)),
      unit_scaling_(backend, zeros_then_ones(Index{2} * layers_.front().memory())),
      tokens_(backend, 0),
      gates_(backend, 0),
      states_(backend, 0),
      gradients_(backend, 0) {}

Stack<const float> LstmPass::inputs(Index layer) {
  if (layer > 0) return read_only(states(layer - 1));
  return {tokens_.data(), layers_.front().input.inputs * columns_};
}

Stack<float> LstmPass::gates(Index layer) {
  const Index size = kGates * units().count();
  return {gates_.data() + layer * times_ * size, size};
}

Stack<float> LstmPass::states(Index layer) {
  const Index size = 2 * units().count();
  return {states_.data() + layer * times_ * size, size};
}

LstmCell LstmPass::cell(Index layer, Index time) {
  const float* previous = time == 0 ? nullptr : states(layer)[time - 1] + units().count();
  return {units(), gates(layer)[time], previous, states(layer)[time]};
}

const float* LstmPass::forward(Operations& list, const float* parameters, const History& history) {
  parameters_ = parameters;
  times_ = history.count + 1;
  columns_ = history.sequences;
  const Index depth = std::ssize(layers_);
  tokens_.reserve(times_ * history.observed * columns_);
  gates_.reserve(depth * times_ * kGates * units().count());
  states_.reserve(depth * times_ * 2 * units().count());

  list.emplace_back(LstmTokens{history.count, history.observed, columns_, history.values,
                               history.scaling, tokens_.data()});
  for (Index layer = 0; layer < depth; ++layer) {
    const auto& [input, recurrent] = layers_[layer];
    list.emplace_back(
        input.forward(parameters, {columns_, times_}, inputs(layer), nullptr, gates(layer)));
    for (Index time = 0; time < times_; ++time) {
      float* sums = gates(layer)[time];
      if (time > 0) {
        list.emplace_back(
            recurrent.forward(parameters, {columns_}, {states(layer)[time - 1]}, sums, {sums}));
      }
      list.emplace_back(cell(layer, time));
    }
  }
  return states(depth - 1)[times_ - 1];
}

// The buffer holds the gradient in one layer's h at every time, and then the one in its c.
float* LstmPass::summary_gradient() {
  gradients_.reserve((times_ + 1) * units().count());
  return gradients_.data() + (times_ - 1) * units().count();
}

void LstmPass::back_through_time(Operations& list, Index layer) {
  const bool top = layer + 1 == std::ssize(layers_);
  const Stack<float> hidden{gradients_.data(), units().count()};
  float* carried = hidden[times_];
  for (Index time = times_ - 1; time >= 0; --time) {
    const bool last = time + 1 == times_;
    if (!last) {
      list.emplace_back(
          layers_[layer].recurrent.backward(parameters_, {columns_}, {gates(layer)[time + 1]},
                                            top ? nullptr : hidden[time], {hidden[time]}));
    }
    list.emplace_back(LstmCellBackward{cell(layer, time), hidden[time],
                                       last && !top ? nullptr : carried, carried});
  }
}

void LstmPass::backward(Operations& list, float* parameter_gradient) {
  for (Index layer = std::ssize(layers_) - 1; layer >= 0; --layer) {
    back_through_time(list, layer);
    const auto& [input, recurrent] = layers_[layer];
    const Stack<const float> outer = read_only(gates(layer));
    list.emplace_back(input.gradient(parameter_gradient, {columns_, times_}, inputs(layer), outer));
    list.emplace_back(recurrent.gradient(parameter_gradient, {columns_, times_ - 1},
                                         read_only(states(layer)), read_only(gates(layer), 1)));
    if (layer == 0) break;
    list.emplace_back(input.backward(parameters_, {columns_, times_}, outer, nullptr,
                                     {gradients_.data(), units().count()}));
  }
}

}  // namespace ddf
