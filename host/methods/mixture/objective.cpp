#include "host/training/objective.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "core/base/layout.hpp"
#include "host/methods/mixture/filter.hpp"
#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/guide.hpp"
#include "host/methods/mixture/sequence_pool.hpp"
#include "host/methods/mixture/smoother_fit.hpp"
#include "host/networks/scalings.hpp"

namespace ddf {
namespace {

/// A mini-batch is [times][states + observed][sequences]. Sequences that are longer than a step's
/// window go on through several steps, which carry the filter's state but no gradient.
class MixtureObjective final : public Objective {
 public:
  MixtureObjective(Backend& backend, const TrainedModel& model, const FitBuffers& buffers,
                   const Ranks& ranks)
      : Objective(model, buffers, ranks),
        backend_(backend),
        architecture_(mixture_architecture(config())),
        times_(window_times(config())),
        windows_(trained_times(config()) / times_),
        pooled_(pooled_spreads(climatology(), architecture_.shape)),
        scalings_(backend, pooled_, rows(), std::array{0.0}),
        pool_(backend, model, architecture_.shape.cells),
        drawn_(backend, times_ * (rows() * train().batch)),
        whole_(backend, is_windowed() ? trained_times(config()) * (rows() * train().batch) : 0),
        whole_forcings_(
            backend, whole_.size() / rows() * forcing_rows(problem()) * architecture_.shape.cells),
        pass_(backend, architecture_, buffers.parameters, {train().batch, times_}),
        head_gradients_(backend, pass_.heads().size()),
        update_(backend, problem(), architecture_.shape, pooled_) {
    if (!config().settings.is_guided()) return;
    guide_.emplace(backend, Guide::Setup{config(), update_.pattern(), scalings_.from(0),
                                         train().batch, share().first_sequence()});
  }

  Operations prepare(const Segment& segment) override {
    segment_ = segment;
    Operations list;
    if (!is_windowed()) {
      pool_.fill(segment.generation);
      list = pool_.draw(draws(segment, Purpose::kBatchSequences), draws(segment, Purpose::kMissing),
                        {train().batch, drawn_.data(), pass_.forcings().data()});
    }
    if (segment.id.fit > 0 && !smoother_)
      smoother_.emplace(backend_, config(), buffers(), train().batch);
    add_forward_pass(list);
    if (smoother_) {
      smoother_->add_step(list, pass_, drawn_.data(), scalings_.from(0));
    } else {
      add_loss(list);
      pass_.backward(list, head_gradients_.data(), buffers().gradient);
    }
    if (is_windowed()) pass_.carry(list, observations()[times_ - 1], observation_scaling());
    return list;
  }

  void begin_step(Index step) override {
    if (!is_windowed()) return;
    const Index window = step % windows_;
    draw_sequences(step - window);
    Operations list{
        copy_floats(drawn_.size(), whole_.data() + window * drawn_.size(), drawn_.data())};
    if (const Index size = pass_.forcings().size(); whole_forcings_.size() > 0)
      list.emplace_back(
          copy_floats(size, whole_forcings_.data() + window * size, pass_.forcings().data()));
    if (window == 0) pass_.begin(list);
    if (window == 0 && guide_) guide_->begin(list);
    run_all(backend_, list);
  }

  std::vector<std::span<float>> carried() override {
    std::vector<std::span<float>> arrays;
    if (is_windowed()) append(arrays, pass_.carried());
    if (is_windowed() && guide_) append(arrays, guide_->carried());
    return arrays;
  }

  // Roughly the prediction's width along one coordinate, in unconditional deviations.
  // A guided filter that loses one sequence for a while has not diverged.
  double shown(double mean_loss) const override {
    constexpr double kLostGuide = 10;
    const double loss = mean_loss / (1 + (smoother_ ? 0 : train().analysis));
    return std::exp(guide_ && std::isfinite(loss) ? std::min(loss, kLostGuide) : loss);
  }

 private:
  bool is_windowed() const { return times_ < trained_times(config()); }
  int rows() const { return problem().states() + problem().observed(); }

  Stack<float> observations() {
    return {drawn_.data() + problem().states() * train().batch, rows() * train().batch};
  }
  Standardization observation_scaling() const {
    const Standardization all = scalings_.from(0);
    return {all.shift + problem().states(), all.scale + problem().states()};
  }

  /// Those whose first window is that step's.
  void draw_sequences(Index step) {
    const std::pair wanted{segment_.id.fit, step};
    if (std::exchange(held_, wanted) == wanted) return;
    const auto of_step = [&](Purpose purpose) {
      Stream stream = draws({segment_.id}, purpose).stream;
      stream.step = static_cast<std::uint32_t>(train().dataset > 0 ? step % train().dataset : step);
      return Draws{stream};
    };
    const Draws choice = of_step(Purpose::kBatchSequences);
    pool_.fill(static_cast<std::uint32_t>(choice.stream.step / train().refresh));
    run_all(backend_, pool_.draw(choice, of_step(Purpose::kMissing),
                                 {train().batch, whole_.data(), whole_forcings_.data()}));
  }

  void add_forward_pass(Operations& list) {
    if (guide_ && !is_windowed()) guide_->begin(list);
    const int stride = guide_ ? 1 : times_;  // between a guide's operations
    for (int time = 0; time < times_; time += stride) {
      if (guide_) guide_->forecast(list, pass_.summary(time));
      const Index first = std::ssize(list);
      for (int k = time; k < time + stride; ++k) add_network(list, k);
      mark_recurrence(list, first, train().batch);
      if (!guide_) continue;
      guide_->analyse(list, {pass_.head(time), observations()[time], pass_.summary(time),
                             smoother_ ? smoother_->summary(time) : nullptr});
    }
  }

  void add_loss(Operations& list) {
    const MixtureLoss loss{architecture_.shape,    times_,          train().batch,
                           pass_.heads().data(),   drawn_.data(),   scalings_.from(0),
                           head_gradients_.data(), buffers().losses};
    list.emplace_back(loss);
    if (train().analysis == 0) return;
    const MixtureUpdate& update = update_.pattern();
    list.emplace_back(
        AnalysisLoss{loss, update.sensors, update.bandwidth, static_cast<float>(train().analysis)});
  }

  void add_network(Operations& list, int time) {
    if (time == 0 && is_windowed()) {
      pass_.go_on(list);
    } else {
      pass_.forward(list, time, time == 0 ? nullptr : observations()[time - 1],
                    observation_scaling());
    }
  }

  Backend& backend_;
  MixtureArchitecture architecture_;
  int times_, windows_;
  Spreads pooled_;
  Scalings scalings_;
  MixtureDraws pool_;
  Buffer<float> drawn_, whole_, whole_forcings_;
  MixturePass pass_;
  Buffer<float> head_gradients_;
  BandedUpdate update_;
  std::optional<Guide> guide_;
  std::optional<SmootherFit> smoother_;
  Segment segment_;
  std::optional<std::pair<int, Index>> held_;  ///< The fit and the first step of `whole_`.
};

}  // namespace

std::unique_ptr<Objective> make_mixture_objective(Backend& backend, const TrainedModel& model,
                                                  const FitBuffers& buffers, const Warn& /*warn*/,
                                                  const Ranks& ranks) {
  return std::make_unique<MixtureObjective>(backend, model, buffers, ranks);
}

}  // namespace ddf
