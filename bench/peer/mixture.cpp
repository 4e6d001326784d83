// A step of the mixture filter on a lattice, with autograd for every derivative.
#include <numbers>

#include "bench/peer/arrays.hpp"
#include "host/methods/mixture/network.hpp"

namespace ddf::bench::peer {
namespace {

Array unit_square(const Array& h) { return torch::rms_norm(h, {h.size(-1)}, {}, RmsNorm::kFloor); }

/// log |det(I − M)|, where M is the product of the sites' companion matrices, taken pairwise.
/// `couplings` is […][band][d].
Array winding(const Array& couplings) {
  const Index band = couplings.size(-2);
  const Array identity = torch::eye(band, couplings.options());
  const Array first_rows = couplings.movedim(-1, 0).flatten(1, -2).unsqueeze(2);
  const Array shifts =
      identity.slice(0, 0, -1).expand({first_rows.size(0), first_rows.size(1), -1, -1});
  Array factors = torch::cat({first_rows, shifts}, 2);
  while (factors.size(0) > 1) {
    const Index even = factors.size(0) / 2 * 2;
    const std::vector<Array> parts = factors.split_with_sizes({even, factors.size(0) - even});
    const std::vector<Array> pairs = parts[0].unflatten(0, {-1, 2}).unbind(1);
    factors = torch::matmul(pairs[1], pairs[0]);
    if (parts[1].size(0) > 0) factors = torch::cat({factors, parts[1]});
  }
  return std::get<1>(torch::slogdet(identity - factors[0]))
      .view(couplings.sizes().slice(0, couplings.dim() - 2));
}

class MixtureStep final : public Step {
 public:
  MixtureStep(const StepInput& input, Place place)
      : settings_(input.model.config.settings),
        times_(input.model.config.problem.time.count),
        shape_(mixture_architecture(input.model.config).shape),
        scaling_(pooled_spreads(input.model.climatology, shape_),
                 shape_.states() + shape_.observed(), place),
        data_(arrays_under(input.arrays, "data.", place)),
        weights_(arrays_under(input.arrays, "value.", place)),
        adam_(parameters(), settings_.train, Form::kBatched) {}

  LossAndGradient answer() override {
    const Array value = loss(by_time(data_["sequences"]));
    value.backward();
    LossAndGradient result{value.item<double>()};
    for (const auto& [name, values] : weights_)
      result.gradient.tensors["value." + name] = to_tensor(values.grad());
    return result;
  }

  void take() override {
    const Array drawn = by_time(draw_columns(data_["sequence_pool"], settings_.train.batch));
    const Array observed = drawn.slice(2, shape_.states());
    observed.masked_fill_(torch::rand_like(observed) < own_.missing, NAN);
    adam_.minimize(loss(drawn));
  }

 private:
  std::vector<Array> parameters() {
    std::vector<Array> all;
    for (const auto& [name, values] : weights_) all.push_back(values.requires_grad_());
    return all;
  }

  /// Standardised, as [times][sequences][states + observed].
  Array by_time(const Array& columns) const {
    return scaling_.standardized(columns.unflatten(0, {times_, -1}).mT().contiguous(), 0);
  }

  Array dense(const std::string& name, const Array& x) {
    return torch::linear(x, weights_[name + ".weight"], weights_[name + ".bias"]);
  }

  /// `h` is [sequences][cells][width].
  Array blocks(Array h) {
    const int reach = own_.reach;
    for (int block = 0; block < own_.depth; ++block) {
      const std::string name = "block." + std::to_string(block);
      const Array normed = unit_square(h);
      std::vector<Array> taps;
      for (int tap = -reach; tap <= reach; ++tap)
        taps.push_back(tap == 0 ? normed : normed.roll(-tap, 1));
      const std::vector<Array> halves = dense(name + ".widen", torch::cat(taps, 2)).chunk(2, 2);
      h = h + dense(name + ".narrow", torch::silu(halves[0]) * halves[1]);
    }
    return unit_square(h);
  }

  /// From [times][sequences][cells][sensors] to [times][sequences][cells][head rows].
  Array heads(const Array& observed, const Array& present) {
    const Array bias = torch::cat(
        {weights_["head.logit_bias"], weights_["head.mean_bias"], weights_["head.other_bias"]});
    const Array zero = torch::zeros_like(observed[0].slice(2, 0, 1));
    Array inputs = torch::cat({zero.expand({-1, -1, Index{3} * shape_.sensors}), zero + 1}, 2);
    Array carried;
    std::vector<Array> all;
    for (Index time = 0; time < times_; ++time) {
      const Array h = dense("input", inputs);
      carried = blocks(time == 0 ? h : h + carried);
      all.push_back(torch::linear(carried, weights_["head.weight"], bias));
      const Array innovation = observed[time] - all.back().slice(2, shape_.forecast_row());
      inputs = torch::cat({observed[time], present[time] * innovation, present[time], zero}, 2);
    }
    return torch::stack(all);
  }

  /// So many blocks of a head's rows, as [times][sequences][blocks][d].
  Array by_site(const Array& head, Index first_row, Index count) const {
    return head.narrow(3, first_row, count * shape_.sites)
        .unflatten(3, {count, shape_.sites})
        .transpose(2, 3)
        .flatten(3);
  }

  /// But for its constant.
  Array log_density(const Array& head, const Array& states) const {
    const Index count = shape_.components;
    const Array deviations = states.unsqueeze(2) - by_site(head, shape_.mean_row(0), count);
    const Array sharpness = by_site(head, shape_.sharpness_row(0), count);
    const Array couplings =
        by_site(head, shape_.coupling_row(0, 0), count * shape_.band).unflatten(2, {count, -1});
    const Array earlier = torch::cat({deviations.slice(3, -shape_.band), deviations}, 3)
                              .unfold(3, shape_.states(), 1)
                              .slice(3, 0, -1)
                              .flip(3);
    const Array z = sharpness.exp() * (deviations - (couplings * earlier).sum(3));
    const Array log_weights = head.slice(3, 0, count).sum(2).log_softmax(2);
    return (log_weights + (sharpness - 0.5 * z.square()).sum(3) + winding(couplings)).logsumexp(2);
  }

  Array loss(const Array& data) {
    const Array raw = data.slice(2, shape_.states()).unflatten(2, {shape_.cells, -1});
    const Array present = raw.isfinite().to(torch::kFloat);
    const Array observed = raw.nan_to_num(0);
    const Array head = heads(observed, present);
    const Array errors = present * (head.slice(3, shape_.forecast_row()) - observed);
    const Array sums =
        0.5 * errors.square().sum({2, 3}) - log_density(head, data.slice(2, 0, shape_.states()));
    return sums.mean() / shape_.states() + std::log(2 * std::numbers::pi) / 2;
  }

  const Settings& settings_;
  const MixtureSettings& own_ = std::any_cast<const MixtureSettings&>(settings_.own);
  Index times_;
  MixtureShape shape_;
  Scaling scaling_;
  NamedArrays data_, weights_;
  Adam adam_;
};

}  // namespace

std::unique_ptr<Step> make_mixture_step(const StepInput& input, Place place) {
  return std::make_unique<MixtureStep>(input, place);
}

}  // namespace ddf::bench::peer
