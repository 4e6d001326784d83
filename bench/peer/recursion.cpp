// A step of the paper's filters, with autograd for every derivative.
#include "bench/peer/networks.hpp"
#include "bench/peer/sde.hpp"
#include "core/base/layout.hpp"
#include "host/methods/deep/free/settings.hpp"

namespace ddf::bench::peer {
namespace {

class RecursionStep final : public Step {
 public:
  RecursionStep(const StepInput& input, Form form, Place place)
      : problem_(input.model.config.problem),
        settings_(input.model.config.settings),
        k_(input.interval),
        tau_(problem_.time.step / settings_.train.substeps),
        on_logs_(input.model.config.own<FreeSettings>().scale == Scale::kLog),
        sde_(problem_, -1),
        states_(input.model.climatology.paths, problem_.states(), place),
        observations_(input.model.climatology.observations, problem_.observed(), place),
        data_(arrays_under(input.arrays, "data.", place)),
        frozen_(make_frozen(arrays_under(input.arrays, "value.", place), form)),
        value_(make_networks(arrays_under(input.arrays, "value.", place), form)),
        controls_(input.model.config.own<FreeSettings>().splitting
                      ? nullptr
                      : make_networks(arrays_under(input.arrays, "gradient.", place), form)),
        adam_(parameters(), settings_.train, form) {}

  LossAndGradient answer() override {
    const Array value = loss(data_["sequences"], data_["starts"], data_["normals"].mT());
    value.backward();
    LossAndGradient result{value.item<double>()};
    for (const auto& [name, values] : value_->gradients())
      result.gradient.tensors["value." + name] = to_tensor(values);
    for (const auto& [name, values] : controls_ ? controls_->gradients() : NamedArrays{})
      result.gradient.tensors["gradient." + name] = to_tensor(values);
    return result;
  }

  void take() override {
    const TrainSettings& train = settings_.train;
    const Array normals = torch::randn({data_["normals"].size(0), train.batch, problem_.states()},
                                       states_.sd.device());
    adam_.minimize(loss(draw_columns(data_["sequence_pool"], train.groups),
                        draw_columns(data_["start_pool"], train.batch), normals));
  }

 private:
  struct Drawn {
    Array history;          ///< Standardised.
    Array newest;           ///< [samples][m]
    Array log_normalizers;  ///< [samples]
  };

  std::vector<Array> parameters() const {
    std::vector<Array> all = value_->parameters();
    if (controls_) append(all, controls_->parameters());
    return all;
  }

  Drawn unpack(const Array& sequences) const {
    const Index size = settings_.train.batch / settings_.train.groups;
    const Array history =
        sequences.slice(0, problem_.states() + 1).unflatten(0, {k_, problem_.observed()}).mT();
    const auto newest_first = [&](const Array& rows) {
      return rows.slice(0, 0, k_).flip(0).unsqueeze(1);
    };
    return {(history - newest_first(observations_.mean)) / newest_first(observations_.sd),
            history[0].repeat_interleave(size, 0),
            sequences[problem_.states()].repeat_interleave(size, 0)};
  }

  Array on_scale(const Array& energy) const { return on_logs_ ? energy : (-energy).exp(); }

  Array known_density(const Array& x, const Drawn& drawn) const {
    const Array prediction =
        frozen_->apply(states_.standardized(x, k_).unsqueeze(0), drawn.history.slice(0, 1));
    return on_scale(prediction.flatten() + sde_.misfit(x, drawn.newest) + drawn.log_normalizers);
  }

  /// f or f_log, at points whose drift is given.
  Array driver(const Array& drift, const Array& c, const Array& u, const Array& w) const {
    if (on_logs_) return -((0.5 * w + 2 * drift) * w).sum(-1) - c;
    return c * u - 2 * (drift * w).sum(-1);
  }

  Array loss(const Array& sequences, const Array& starts, const Array& normals) {
    const Drawn drawn = unpack(sequences);
    const Array increments = std::sqrt(tau_) * normals;
    std::vector<Array> path{starts.t().contiguous()};
    std::vector<Array> drifts;
    for (const Array& increment : increments.unbind()) {
      drifts.push_back(sde_.drift(path.back()));
      path.push_back(torch::add(path.back(), drifts.back(), tau_).add_(increment));
    }
    const Array fitted = on_scale(
        value_->apply(states_.standardized(path[0], k_ + 1).unsqueeze(0), drawn.history).flatten());
    const Array end = path.back();
    if (!controls_) return torch::mse_loss(fitted, splitting_label(end, drawn));
    path.pop_back();
    const Array y = run_bsde(fitted, torch::stack(path), torch::stack(drifts), increments, drawn);
    return torch::mse_loss(y, known_density(end, drawn));
  }

  Array splitting_label(const Array& end, const Drawn& drawn) const {
    const Array x = end.detach().requires_grad_();
    const Array u = known_density(x, drawn);
    const Array w = torch::autograd::grad({u.sum()}, {x}).front();
    return u.detach() + tau_ * driver(sde_.drift(end), sde_.potential(end), u.detach(), w);
  }

  Array run_bsde(Array y, const Array& points, const Array& drifts, const Array& increments,
                 const Drawn& drawn) {
    const Index n = points.size(0);
    const Array share = torch::arange(n, points.options()).view({n, 1, 1}) / n;
    const Array mean = torch::lerp(states_.mean[k_], states_.mean[k_ + 1], share);
    const Array sd = torch::lerp(states_.sd[k_], states_.sd[k_ + 1], share);
    const Array w = controls_->apply((points - mean) / sd, drawn.history) / sd;
    const Array c = sde_.potential(points);
    const Array gains = (w * increments).sum(-1);
    if (on_logs_) return y + (gains - tau_ * driver(drifts, c, {}, w)).sum(0);
    for (Index i = 0; i < n; ++i) y = y + gains[i] - tau_ * driver(drifts[i], c[i], y, w[i]);
    return y;
  }

  const Problem& problem_;
  const Settings& settings_;
  Index k_;
  double tau_;
  bool on_logs_;
  Sde sde_;
  Scaling states_, observations_;
  NamedArrays data_;
  std::unique_ptr<Networks> frozen_, value_, controls_;
  Adam adam_;
};

}  // namespace

std::unique_ptr<Step> make_recursion_step(const StepInput& input, Form form, Place place) {
  return std::make_unique<RecursionStep>(input, form, place);
}

}  // namespace ddf::bench::peer
