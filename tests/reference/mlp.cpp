// One sample at a time. No activations are kept: a backward pass runs the forward one again.
#include "tests/reference/reference.hpp"

namespace ddf::reference {
namespace {

/// Where a layer's parameters lie among a network's.
struct Layer {
  Index inputs, outputs;
  Index weights, input_stride, output_stride;
  Index bias;
  Index context = 0;  ///< So many of the inputs, the last, are the context's.
  Index context_weights = 0;

  Index own() const { return inputs - context; }
  Index weight(Index in, Index out) const {
    const Index row =
        in < own() ? weights + in * input_stride : context_weights + (in - own()) * input_stride;
    return row + out * output_stride;
  }
};

/// Follows MlpShape's description of the layout, not its offsets.
std::vector<Layer> layers_of(const MlpShape& shape) {
  const Index padded = shape.padded();
  std::vector<Layer> layers;
  Index next = 0;
  for (int layer = 0; layer < shape.depth; ++layer) {
    const Index rows = layer == 0 ? shape.inputs + shape.context : padded;
    layers.push_back({layer == 0 ? shape.inputs : shape.width, shape.width, next, padded, 1,
                      next + rows * padded});
    next += (rows + 1) * padded;
  }
  layers.push_back({shape.width, shape.outputs, next, 1, padded, next + shape.outputs * padded});
  Layer& joined = layers[shape.context_layer];
  joined.inputs += joined.context = shape.context;
  joined.context_weights = shape.inputs * padded;
  return layers;
}

class Pass {
 public:
  Pass(const MlpBatch& mlp, Index network, Index sample)
      : mlp_(mlp),
        network_(network),
        sample_(sample),
        parameters_(mlp.parameters + network * mlp.shape.parameter_count()),
        layers_(layers_of(mlp.shape)) {
    const Vector input = standardized_input();
    values_.emplace_back(input.begin(), input.end() - mlp.shape.context);
    for (const Layer& layer : layers_) {
      values_.back().insert(values_.back().end(), input.end() - layer.context, input.end());
      Vector out(parameters_ + layer.bias, parameters_ + layer.bias + layer.outputs);
      const Vector& in = values_.back();
      for (Index i = 0; i < layer.inputs; ++i) {
        for (Index o = 0; o < layer.outputs; ++o) out[o] += parameters_[layer.weight(i, o)] * in[i];
      }
      for (double& value : out) value = &layer != &layers_.back() && value < 0 ? 0 : value;
      values_.push_back(out);
    }
  }

  const Vector& output() const { return values_.back(); }

  /// Adds to the gradient in the parameters, and returns the one in the standardised input.
  Vector backward(const float* output_gradient, Vector& gradient) const {
    const Index samples = mlp_.batch.samples();
    const Index outputs = mlp_.shape.outputs;
    Vector delta =
        column(output_gradient + network_ * outputs * samples, outputs, samples, sample_);
    Vector in_context;
    for (int l = mlp_.shape.depth; l >= 0; --l) {
      const Layer& layer = layers_[l];
      Vector below(layer.inputs);
      for (Index o = 0; o < layer.outputs; ++o) gradient[layer.bias + o] += delta[o];
      for (Index i = 0; i < layer.inputs; ++i) {
        if (l > 0 && i < layer.own() && values_[l][i] <= 0) continue;
        for (Index o = 0; o < layer.outputs; ++o) {
          gradient[layer.weight(i, o)] += values_[l][i] * delta[o];
          below[i] += parameters_[layer.weight(i, o)] * delta[o];
        }
      }
      delta.assign(below.begin(), below.begin() + layer.own());
      in_context.insert(in_context.end(), below.begin() + layer.own(), below.end());
    }
    delta.insert(delta.end(), in_context.begin(), in_context.end());
    return delta;
  }

 private:
  Vector standardized_input() const {
    Vector input(mlp_.shape.inputs + mlp_.shape.context);
    for (Index i = 0; i < mlp_.shape.inputs; ++i) {
      const Index row = network_ * mlp_.shape.inputs + i;
      const double value = mlp_.points[row * mlp_.batch.samples() + sample_];
      input[i] = (value - mlp_.point_scaling.shift[row]) * mlp_.point_scaling.scale[row];
    }
    for (Index i = 0; i < mlp_.context_used; ++i) {
      const double value = mlp_.context[i * mlp_.batch.groups + sample_ / mlp_.batch.group_size];
      input[mlp_.shape.inputs + i] =
          (value - mlp_.context_scaling.shift[i]) * mlp_.context_scaling.scale[i];
    }
    return input;
  }

  const MlpBatch& mlp_;
  Index network_, sample_;
  const float* parameters_;
  std::vector<Layer> layers_;
  std::vector<Vector> values_;  ///< The input of each layer, then the output.
};

}  // namespace

Vector network_output(const MlpBatch& mlp, Index network, Index sample) {
  return Pass(mlp, network, sample).output();
}

void execute(const MlpForward& op) {
  const Index samples = op.mlp.batch.samples();
  for (Index n = 0; n < op.mlp.networks; ++n) {
    for (Index s = 0; s < samples; ++s) {
      set_column(op.output + n * op.mlp.shape.outputs * samples, samples, s,
                 network_output(op.mlp, n, s));
    }
  }
}

void execute(const MlpBackward& op) {
  const Index count = op.mlp.shape.parameter_count();
  const Batch batch = op.mlp.batch;
  Vector in_context(op.mlp.context_used * batch.groups);
  for (Index n = 0; n < op.mlp.networks; ++n) {
    Vector gradient(count);
    for (Index s = 0; s < op.mlp.batch.samples(); ++s) {
      const Vector in_input = Pass(op.mlp, n, s).backward(op.output_gradient, gradient);
      for (Index i = 0; i < op.mlp.context_used; ++i) {
        in_context[i * batch.groups + s / batch.group_size] +=
            in_input[op.mlp.shape.inputs + i] * op.mlp.context_scaling.scale[i];
      }
    }
    set_column(op.parameter_gradient + n * count, 1, 0, gradient);
  }
  if (op.context_gradient != nullptr) set_column(op.context_gradient, 1, 0, in_context);
}

void execute(const MlpInputGradient& op) {
  const Index samples = op.mlp.batch.samples();
  const Index inputs = op.mlp.shape.inputs;
  Vector unused(op.mlp.shape.parameter_count());
  for (Index n = 0; n < op.mlp.networks; ++n) {
    for (Index s = 0; s < samples; ++s) {
      Vector gradient = Pass(op.mlp, n, s).backward(op.output_gradient, unused);
      gradient.resize(inputs);
      for (Index i = 0; i < inputs; ++i) gradient[i] *= op.mlp.point_scaling.scale[n * inputs + i];
      set_column(op.point_gradient + n * inputs * samples, samples, s, gradient);
    }
  }
}

}  // namespace ddf::reference
