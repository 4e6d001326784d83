#include "backend/check/inputs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace ddf::check {
namespace {

/// A layer's values, [units][samples].
using Layer = std::vector<std::vector<float>>;

Layer standardized_inputs(const NetworkInputs& in, Index network) {
  const NetworkSizes& sizes = in.sizes;
  const Index samples = sizes.batch.samples();
  Layer layer(sizes.shape.inputs + sizes.shape.context, std::vector<float>(samples));
  for (Index s = 0; s < samples; ++s) {
    for (Index i = 0; i < sizes.shape.inputs; ++i) {
      const Index row = network * sizes.shape.inputs + i;
      layer[i][s] = (in.points[row * samples + s] - in.point_shift[row]) * in.point_scale[row];
    }
    for (Index i = 0; i < sizes.context_used; ++i) {
      const float value = in.context[i * sizes.batch.groups + s / sizes.batch.group_size];
      layer[sizes.shape.inputs + i][s] = (value - in.context_shift[i]) * in.context_scale[i];
    }
  }
  return layer;
}

/// Walks from a random bias to the first that keeps every sum clear of zero.
float clear_bias(const std::vector<float>& sums, Random& random) {
  float bias = random.between(-0.5F, 0.5F);
  const float stride = std::copysign(NetworkInputs::kMargin / 4, random.between(-1, 1));
  const auto near_kink = [&](float sum) { return std::abs(sum + bias) < NetworkInputs::kMargin; };
  while (std::ranges::any_of(sums, near_kink)) bias += stride;
  return bias;
}

/// Fills in a hidden layer's parameters and returns its activations. Where the context enters the
/// layer, it follows the layer's own inputs in `below`.
Layer draw_hidden_layer(const MlpShape& shape, int layer, const Layer& below, float* parameters,
                        Random& random) {
  const float bound = std::sqrt(6.F / static_cast<float>(below.size()));
  const Index own = layer == 0 ? shape.inputs : shape.width;
  Layer above(shape.width, std::vector<float>(below[0].size()));
  for (Index unit = 0; unit < shape.width; ++unit) {
    std::vector<float>& sums = above[unit];
    for (Index i = 0; i < std::ssize(below); ++i) {
      const float weight = random.between(-bound, bound);
      const Index row = i < own ? shape.weight_offset(layer) + i * shape.padded()
                                : shape.context_offset() + (i - own) * shape.padded();
      parameters[row + unit] = weight;
      for (Index s = 0; s < std::ssize(sums); ++s) sums[s] += weight * below[i][s];
    }
    const float bias = clear_bias(sums, random);
    parameters[shape.bias_offset(layer) + unit] = bias;
    for (float& sum : sums) sum = std::max(sum + bias, 0.F);
  }
  return above;
}

void draw_output_layer(const MlpShape& shape, float* parameters, Random& random) {
  const float bound = std::sqrt(3.F / static_cast<float>(shape.width));
  for (Index o = 0; o < shape.outputs; ++o) {
    std::ranges::copy(random.uniform(shape.width, -bound, bound),
                      parameters + shape.weight_offset(shape.depth) + o * shape.padded());
    parameters[shape.bias_offset(shape.depth) + o] = random.between(-1, 1);
  }
}

/// A lower-triangular matrix with a given diagonal, and its inverse by forward substitution.
void draw_triangle(const std::vector<float>& diagonal, float* factor, float* inverse,
                   Random& random) {
  const Index d = std::ssize(diagonal);
  const float bound = 0.5F / std::sqrt(static_cast<float>(d));
  for (Index i = 0; i < d; ++i) {
    std::ranges::copy(random.uniform(i, -bound, bound), factor + i * d);
    factor[i * d + i] = diagonal[i];
    for (Index j = 0; j <= i; ++j) {
      double rest = i == j ? 1 : 0;
      for (Index k = j; k < i; ++k) rest -= double{factor[i * d + k]} * inverse[k * d + j];
      inverse[i * d + j] = static_cast<float>(rest / diagonal[i]);
    }
  }
}

}  // namespace

std::vector<float> Random::uniform(Index count, float low, float high) {
  std::vector<float> values(count);
  for (float& value : values) value = between(low, high);
  return values;
}

std::vector<std::int32_t> Random::indices(Index count, int least, Index end) {
  std::vector<std::int32_t> values(count);
  for (std::int32_t& value : values)
    value = least + static_cast<int>(to_index(word(), end - least));
  return values;
}

std::vector<float> Random::weights(Batch batch) {
  std::vector<float> values = uniform(batch.samples(), -4, 0);
  for (float& value : values) value = std::exp(value);
  for (auto group = values.begin(); group != values.end(); group += batch.group_size) {
    const double sum = std::accumulate(group, group + batch.group_size, 0.0);
    for (Index s = 0; s < batch.group_size; ++s) group[s] = static_cast<float>(group[s] / sum);
  }
  return values;
}

NetworkInputs::NetworkInputs(const NetworkSizes& wanted, Random& random)
    : sizes(wanted),
      points(random.uniform(sizes.batch.samples() * sizes.networks * sizes.shape.inputs, -2, 2)),
      point_shift(random.uniform(Index{sizes.networks} * sizes.shape.inputs, -0.5F, 0.5F)),
      point_scale(random.uniform(std::ssize(point_shift), 0.5F, 1.2F)),
      context(random.uniform(sizes.context_used * sizes.batch.groups, -2, 2)),
      context_shift(random.uniform(sizes.context_used, -0.5F, 0.5F)),
      context_scale(random.uniform(sizes.context_used, 0.5F, 1.2F)),
      parameters(sizes.networks * sizes.shape.parameter_count()) {
  for (Index network = 0; network < sizes.networks; ++network) {
    float* own = parameters.data() + network * sizes.shape.parameter_count();
    const Layer inputs = standardized_inputs(*this, network);
    const auto points_end = inputs.begin() + sizes.shape.inputs;
    Layer values(inputs.begin(), points_end);
    for (int layer = 0; layer < sizes.shape.depth; ++layer) {
      if (layer == sizes.shape.context_layer) values.insert(values.end(), points_end, inputs.end());
      values = draw_hidden_layer(sizes.shape, layer, values, own, random);
    }
    draw_output_layer(sizes.shape, own, random);
  }
}

GaussianInputs::GaussianInputs(const GaussianSizes& wanted, Random& random)
    : sizes(wanted),
      means(random.uniform(Index{sizes.components} * sizes.dimension)),
      centres(random.uniform(sizes.centred ? sizes.dimension * sizes.batch.groups : 0)) {
  const Index size = sizes.diagonal ? sizes.dimension : Index{sizes.dimension} * sizes.dimension;
  factors.resize(sizes.components * size);
  whiteners.resize(factors.size());
  const std::vector<float> weights = random.uniform(sizes.components, 0.5F, 1.5F);
  const float total = std::accumulate(weights.begin(), weights.end(), 0.F);
  float cumulative = 0;
  for (Index c = 0; c < sizes.components; ++c) {
    const std::vector<float> diagonal = random.uniform(sizes.dimension, 0.6F, 1.6F);
    if (sizes.diagonal) {
      std::ranges::copy(diagonal, &factors[c * size]);
      std::ranges::transform(diagonal, &whiteners[c * size], [](float x) { return 1 / x; });
    } else {
      draw_triangle(diagonal, &factors[c * size], &whiteners[c * size], random);
    }
    double log_peak = sizes.one_per_group ? 0 : std::log(weights[c] / total);
    for (const float entry : diagonal)
      log_peak -= std::log(entry * std::sqrt(2 * std::numbers::pi));
    log_peaks.push_back(static_cast<float>(log_peak));
    cumulative += weights[c];
    cumulative_weights.push_back(cumulative / total);
  }
}

}  // namespace ddf::check
