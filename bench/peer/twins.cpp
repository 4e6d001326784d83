// Single operations in LibTorch, on random arrays of the same sizes. Only their times are compared;
// the whole steps and filters are where answers are.
#include "bench/peer/arrays.hpp"

namespace ddf::bench::peer {
namespace {

using Work = std::function<void()>;

struct Twins {
  torch::Device device;

  Array random(at::IntArrayRef sizes) const { return torch::rand(sizes, device); }

  template <class Op>
  Work operator()(const Op& /*none of LibTorch's*/) const {
    return {};
  }

  /// Batched products, with the context's part once for each group.
  std::function<Array()> networks(const MlpBatch& mlp, bool trained) const {
    const MlpShape& shape = mlp.shape;
    std::vector<Array> layers;
    for (int layer = 0; layer <= shape.depth; ++layer) {
      const int outputs = layer == shape.depth ? shape.outputs : shape.width;
      layers.push_back(random({mlp.networks, outputs, 1}).set_requires_grad(trained));
      layers.push_back(
          (random({mlp.networks, outputs, layer == 0 ? shape.inputs : shape.width}) - 0.5)
              .set_requires_grad(trained));
    }
    const Array points = random({mlp.networks, shape.inputs, mlp.batch.samples()});
    const Array context = random({mlp.context_used, mlp.batch.groups});
    const Array of_context =
        random({mlp.networks, shape.width, mlp.context_used}).set_requires_grad(trained);
    return [=] {
      Array values = torch::baddbmm(layers[0], layers[1], points);
      values =
          (values.unflatten(2, {context.size(1), -1}) + of_context.matmul(context).unsqueeze(3))
              .flatten(2);
      for (std::size_t k = 2; k < layers.size(); k += 2)
        values = torch::baddbmm(layers[k], layers[k + 1], values.relu());
      return values;
    };
  }
  Work operator()(const MlpForward& op) const { return networks(op.mlp, false); }
  Work operator()(const MlpBackward& op) const {
    const Array output = networks(op.mlp, true)();
    return [output, outer = torch::ones_like(output)] { output.backward(outer, true); };
  }

  Work operator()(const Dense& op) const {
    const auto [inputs, outputs, columns, count] = op.shape;
    return [start = random({outputs, 1}), weights = random({outputs, inputs}),
            input = random({inputs, count * columns})] {
      static_cast<void>(torch::addmm(start, weights, input));
    };
  }
  Work operator()(const DenseGradient& op) const {
    const auto [inputs, outputs, columns, count] = op.shape;
    return [outer = random({outputs, count * columns}), input = random({inputs, count * columns})] {
      static_cast<void>(std::pair{outer.mm(input.t()), outer.sum(1)});
    };
  }
  Work operator()(const Gate& op) const {
    return [input = random({2, op.units.count()})] {
      static_cast<void>(torch::silu(input[0]) * input[1]);
    };
  }
  Work operator()(const AdamUpdate& op) const {
    const std::vector<Array> arrays = random({4, op.count}).unbind();
    return [arrays, step = torch::ones({}, device)] {
      at::_fused_adam_({arrays[0]}, {arrays[1]}, {arrays[2]}, {arrays[3]}, {}, {step}, 1e-3, 0.9,
                       0.999, 0, 1e-8, false, false);
    };
  }

  Work operator()(const NormalizeWeights& op) const {
    return [logs = random({op.batch.groups, op.batch.group_size})] {
      static_cast<void>((logs - logs.logsumexp(1, true)).exp().square().sum(1));
    };
  }
  Work operator()(const Moments& op) const {
    return [values = random({op.rows * op.batch.groups, op.batch.group_size})] {
      static_cast<void>(torch::var_mean(values, 1));
    };
  }
  Work operator()(const Covariance& op) const {
    return
        [left = random({op.left.rows, op.samples}), right = random({op.right.rows, op.samples})] {
          static_cast<void>((left - 0.5).mm((right - 0.5).t()));
        };
  }
  Work operator()(const AffineMap& op) const {
    return [output = random({op.rows, op.samples}), matrix = random({op.rows, op.input.rows}),
            input = random({op.input.rows, op.samples})] { output.addmm_(matrix, input - 0.5); };
  }
  Work operator()(const Resample& op) const {
    return [weights = random({op.samples}),
            positions = torch::linspace(0, 0.5 * op.samples, op.count, device)] {
      static_cast<void>(torch::searchsorted(weights.cumsum(0), positions));
    };
  }
  Work operator()(const GatherColumns& op) const {
    const Array columns =
        std::get<0>((random({op.count}) * (op.source_size - 1)).to(torch::kLong).sort());
    return [source = random({op.rows, op.source_size}), columns] {
      static_cast<void>(source.index_select(1, columns));
    };
  }
  Work operator()(const SampleGaussians& op) const {
    return [points = random({op.gaussians.dimension, op.batch.samples()})] { points.normal_(); };
  }
  Work operator()(const KernelSum& op) const {
    return
        [centres = random({op.samples, op.dimension}), points = random({op.count, op.dimension})] {
          static_cast<void>(torch::cdist(points, centres).square_().mul_(-0.5).logsumexp(1));
        };
  }
};

}  // namespace

std::function<void()> make_twin(const Operation& operation, Place place) {
  return std::visit(Twins{device_of(place)}, operation);
}

}  // namespace ddf::bench::peer
