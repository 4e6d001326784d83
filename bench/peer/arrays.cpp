#include "bench/peer/arrays.hpp"

namespace ddf::bench::peer {

torch::Device device_of(Place place) { return place.gpu ? torch::kCUDA : torch::kCPU; }

Array to_array(const Tensor& tensor, Place place) {
  return std::visit([](const auto& values) { return torch::tensor(values); }, tensor.values)
      .view(tensor.shape)
      .to(device_of(place), torch::kFloat);
}

std::vector<double> to_doubles(const Array& array) {
  const Array own = array.detach().to(torch::kCPU, torch::kDouble).contiguous();
  return {own.data_ptr<double>(), own.data_ptr<double>() + own.numel()};
}

Tensor to_tensor(const Array& array) { return {array.sizes().vec(), to_doubles(array)}; }

NamedArrays arrays_under(const TensorFile& file, const std::string& prefix, Place place) {
  NamedArrays arrays;
  for (const auto& [name, tensor] : file.tensors) {
    if (name.starts_with(prefix)) arrays[name.substr(prefix.size())] = to_array(tensor, place);
  }
  return arrays;
}

Scaling::Scaling(const Spreads& spreads, Index components, Place place)
    : mean(to_array({{-1, components}, spreads.mean}, place)),
      sd(to_array({{-1, components}, spreads.sd}, place)) {}

Array draw_columns(const Array& pool, Index count) {
  return pool.index_select(
      -1, torch::randint(pool.size(-1), {count}, pool.options().dtype(torch::kLong)));
}

Adam::Adam(std::vector<Array> parameters, const TrainSettings& train, Form form)
    : parameters_(std::move(parameters)), rate_(train.rate), clip_(train.clip) {
  if (form == Form::kEager) {
    plain_.emplace(parameters_, rate_);
    return;
  }
  for (const Array& parameter : parameters_) {
    first_moments_.push_back(torch::zeros_like(parameter));
    second_moments_.push_back(torch::zeros_like(parameter));
  }
  steps_.assign(parameters_.size(), torch::zeros({}, parameters_.front().device()));
}

void Adam::minimize(const Array& loss) {
  for (Array& parameter : parameters_) parameter.mutable_grad().reset();
  loss.backward();
  if (clip_ > 0) torch::nn::utils::clip_grad_norm_(parameters_, clip_);
  if (plain_) {
    plain_->step();
    return;
  }
  const torch::NoGradGuard no_gradients;
  std::vector<Array> gradients;
  gradients.reserve(parameters_.size());
  for (const Array& parameter : parameters_) gradients.push_back(parameter.grad());
  steps_.front() += 1;
  const AdamSettings adam;
  at::_fused_adam_(parameters_, gradients, first_moments_, second_moments_, {}, steps_, rate_,
                   adam.beta1, adam.beta2, 0, adam.epsilon, false, false);
}

}  // namespace ddf::bench::peer
