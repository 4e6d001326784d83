#include "bench/peer/networks.hpp"

namespace ddf::bench::peer {
namespace {

std::string key(const char* kind, Index layer, const char* part) {
  return kind + std::to_string(layer) + "." + part;
}

Array leaf(const Array& values) { return values.detach().clone().requires_grad_(); }

/// Turns a history into a context [groups][size], by padding or by an LSTM.
class Encoding {
 public:
  explicit Encoding(const NamedArrays& weights) {
    for (; weights.contains(key("lstm.", layers_, "bias")); ++layers_) {
      for (const char* part : {"input_weight", "recurrent_weight", "bias"}) {
        const std::string name = key("lstm.", layers_, part);
        flat_.push_back(named_[name] = leaf(weights.at(name)));
      }
      flat_.push_back(torch::zeros_like(flat_.back()));  // LibTorch has a second bias
    }
  }

  Index context_layer() const { return layers_ > 0 ? 1 : 0; }
  const NamedArrays& weights() const { return named_; }

  Array context(const Array& history) const {
    if (layers_ == 0) return history.transpose(0, 1).flatten(1);
    const Array start = history.new_zeros({1, history.size(1), history.size(2)});
    const Array zero = history.new_zeros({layers_, history.size(1), flat_[1].size(1)});
    const auto [all, h, c] = torch::lstm(torch::cat({start, history.flip(0)}), {zero, zero}, flat_,
                                         true, layers_, 0, true, false, false);
    return torch::cat({h[-1], c[-1]}, 1);
  }

 private:
  Index layers_ = 0;
  NamedArrays named_;
  std::vector<Array> flat_;
};

/// A layer of all the networks: [N][outputs][inputs], [N][1][outputs], and the context's weights.
struct Layer {
  Array weight, bias, context;
};

std::vector<Layer> layers_of(const NamedArrays& weights) {
  std::vector<Layer> layers;
  for (Index l = 0; weights.contains(key("layer.", l, "weight")); ++l) {
    const auto stacked = [](const Array& matrix) {
      return matrix.dim() == 2 ? matrix.unsqueeze(0) : matrix;
    };
    const Array weight = stacked(weights.at(key("layer.", l, "weight")));
    const auto context = weights.find(key("layer.", l, "context_weight"));
    layers.push_back({weight, weights.at(key("layer.", l, "bias")).view({weight.size(0), 1, -1}),
                      context == weights.end() ? Array() : stacked(context->second)});
  }
  return layers;
}

class BatchedNetworks final : public Networks {
 public:
  explicit BatchedNetworks(const NamedArrays& weights)
      : encoding_(weights), weights_(encoding_.weights()) {
    for (const auto& [name, values] : weights) weights_.try_emplace(name, leaf(values));
  }

  Array apply(const Array& points, const Array& history) override {
    const std::vector<Layer> layers = layers_of(weights_);
    Array x = points;
    for (const Layer& layer : layers) {
      if (layer.context.defined()) {
        x = with_context(layer, x, encoding_.context(history));
        continue;
      }
      x = torch::baddbmm(layer.bias, x, layer.weight.mT());
      if (&layer != &layers.back()) x.relu_();
    }
    return x;
  }

  std::vector<Array> parameters() const override {
    std::vector<Array> all;
    for (const auto& [name, values] : weights_) all.push_back(values);
    return all;
  }

  NamedArrays gradients() const override {
    NamedArrays all;
    for (const auto& [name, values] : weights_) all[name] = values.grad();
    return all;
  }

 private:
  static Array with_context(const Layer& layer, const Array& x, const Array& context) {
    const Index networks = x.size(0);
    const Array by_group = torch::baddbmm(layer.bias, context.expand({networks, -1, -1}),
                                          layer.context.narrow(2, 0, context.size(1)).mT());
    const Array by_point = torch::bmm(x, layer.weight.mT());
    return (by_point.unflatten(1, {context.size(0), -1}) + by_group.unsqueeze(2))
        .relu_()
        .flatten(1, 2);
  }

  Encoding encoding_;
  NamedArrays weights_;
};

class EagerNetworks final : public Networks {
 public:
  explicit EagerNetworks(const NamedArrays& weights)
      : encoding_(weights), layers_(layers_of(weights)), modules_(layers_.front().weight.size(0)) {
    for (Index n = 0; n < std::ssize(modules_); ++n) {
      for (const auto& [own, bias, context] : layers_) {
        const Array weight = context.defined() ? torch::cat({own[n], context[n]}, 1) : own[n];
        torch::nn::Linear linear(weight.size(1), weight.size(0));
        linear->to(weight.device());
        linear->weight.detach().copy_(weight);
        linear->bias.detach().copy_(bias[n][0]);
        modules_[n].push_back(linear);
      }
    }
  }

  Array apply(const Array& points, const Array& history) override {
    const Index at = encoding_.context_layer();
    const Array used = encoding_.context(history);
    const Array context =
        torch::constant_pad_nd(used, {0, layers_[at].context.size(2) - used.size(1)})
            .repeat_interleave(points.size(1) / used.size(0), 0);
    std::vector<Array> outputs = points.unbind();
    for (std::size_t n = 0; n < modules_.size(); ++n) {
      Array& x = outputs[n];
      for (Index l = 0; l < std::ssize(layers_); ++l) {
        x = modules_[n][l](l == at ? torch::cat({x, context}, 1) : x);
        if (l + 1 < std::ssize(layers_)) x = x.relu();
      }
    }
    return torch::stack(outputs);
  }

  std::vector<Array> parameters() const override {
    std::vector<Array> all;
    for (const auto& [name, values] : encoding_.weights()) all.push_back(values);
    for (const auto& network : modules_) {
      for (const torch::nn::Linear& linear : network)
        all.insert(all.end(), {linear->weight, linear->bias});
    }
    return all;
  }

  NamedArrays gradients() const override {
    NamedArrays all;
    for (const auto& [name, values] : encoding_.weights()) all[name] = values.grad();
    for (Index l = 0; l < std::ssize(layers_); ++l) {
      std::vector<Array> weights;
      std::vector<Array> biases;
      for (const auto& network : modules_) {
        weights.push_back(network[l]->weight.grad());
        biases.push_back(network[l]->bias.grad());
      }
      const Array both = torch::stack(weights);
      const Index inputs = layers_[l].weight.size(2);
      all[key("layer.", l, "weight")] = both.slice(2, 0, inputs);
      all[key("layer.", l, "bias")] = torch::stack(biases);
      if (layers_[l].context.defined())
        all[key("layer.", l, "context_weight")] = both.slice(2, inputs);
    }
    return all;
  }

 private:
  Encoding encoding_;
  std::vector<Layer> layers_;
  std::vector<std::vector<torch::nn::Linear>> modules_;
};

}  // namespace

std::unique_ptr<Networks> make_networks(const NamedArrays& weights, Form form) {
  if (form == Form::kEager) return std::make_unique<EagerNetworks>(weights);
  return std::make_unique<BatchedNetworks>(weights);
}

}  // namespace ddf::bench::peer
