// The mixture filter's training step: the likelihood of simulated states under the network's
// predictions. A second fit does the same for the smoother, and leaves the filter as it is.
#include <algorithm>
#include <cmath>

#include "core/base/layout.hpp"
#include "host/methods/mixture/forcings.hpp"
#include "host/methods/mixture/guide.hpp"
#include "host/methods/mixture/sequence_pool.hpp"
#include "host/training/objective.hpp"

namespace ddf {
namespace {

/// All the rows of one array of the forward pass, taken so many times ahead; or as many empty rows.
struct TapePart {
  int rows = 0;
  int ahead = 0;
  bool is_read = true;
};

/// A table for GatherRows that gives the parts for each time, from the last time to the first.
std::vector<std::int32_t> reversed_rows(int times, const std::vector<TapePart>& parts) {
  std::vector<std::int32_t> table;
  for (int time = times - 1; time >= 0; --time) {
    for (const auto& [rows, ahead, is_read] : parts) {
      for (int row = 0; row < rows; ++row)
        table.push_back(is_read && time + ahead < times ? (time + ahead) * rows + row : kNoRow);
    }
  }
  return table;
}

/// The smoother's part of a training step, which follows a forward pass over all times.
class SmootherFit {
 public:
  /// The buffers must outlive it.
  SmootherFit(Backend& backend, const Config& config, const FitBuffers& buffers, Index batch)
      : backend_(backend),
        buffers_(buffers),
        architecture_(smoother_architecture(config)),
        times_(window_times(config)),
        batch_(batch) {
    backend.zero(buffers.gradient, architecture_.layout.count * sizeof(float));
  }

  /// Where a guide is to put the summary of its analysis at that time.
  float* summary(int time) { return summaries_.data() + time * (summaries_.size() / times_); }

  /// `data` is [times][states + observed][batch]. No gradient reaches the forward network.
  void add_step(Operations& list, const MixturePass& forward, const float* data,
                const MixtureHead& head) {
    const MixtureShape& shape = architecture_.shape;
    const Index columns = shape.cells * batch_;
    float* forcings = pass_.forcings().data();
    list.emplace_back(
        GatherRows{data_rows_.size(), 1, batch_, data_rows_.data(), data, reversed_.data()});
    list.emplace_back(GatherRows{state_rows_.size(), 1, columns, state_rows_.data(),
                                 forward.states().data(), forcings});
    list.emplace_back(GatherRows{input_rows_.size(), 1, columns, input_rows_.data(),
                                 forward.inputs().data(), forcings, nullptr, true});
    if (architecture_.guide_rows > 0) {
      list.emplace_back(GatherRows{summary_rows_.size(), 1, columns, summary_rows_.data(),
                                   summaries_.data(), forcings, nullptr, true});
    }
    const int d = shape.states();
    const Stack<float> observations{reversed_.data() + d * batch_, reversed_.size() / times_};
    pass_.forward_all(list, observations, head.observation_scaling());
    list.emplace_back(MixtureLoss{shape, times_, batch_, pass_.heads().data(), reversed_.data(),
                                  head.scaling(), head_gradients_.data(), buffers_.losses});
    pass_.backward(list, head_gradients_.data(), buffers_.gradient);
  }

 private:
  Buffer<std::int32_t> table(const std::vector<TapePart>& parts) const {
    return {backend_, reversed_rows(times_, parts)};
  }

  Backend& backend_;
  FitBuffers buffers_;
  MixtureArchitecture architecture_;
  int times_;
  Index batch_;
  MixturePass pass_{backend_, architecture_, buffers_.parameters, {batch_, times_}};
  // The smoother's forcings are the forward network's state at its time and the next, that
  // network's input at the next, and the guide's summary. Each table fills its own of these.
  int width_ = architecture_.width();
  int inputs_ = architecture_.input.inputs;
  int guide_rows_ = architecture_.guide_rows;
  Buffer<std::int32_t> state_rows_ =
      table({{width_}, {width_, 1}, {inputs_ + guide_rows_, 0, false}});
  Buffer<std::int32_t> input_rows_ =
      table({{2 * width_, 0, false}, {inputs_, 1}, {guide_rows_, 0, false}});
  Buffer<std::int32_t> summary_rows_ = table({{2 * width_ + inputs_, 0, false}, {guide_rows_}});
  Buffer<std::int32_t> data_rows_ =
      table({{architecture_.shape.states() + architecture_.shape.observed()}});
  Buffer<float> summaries_{backend_, (batch_ * times_ * guide_rows_) * architecture_.shape.cells};
  Buffer<float> reversed_{backend_, data_rows_.size() * batch_};
  Buffer<float> head_gradients_{backend_, pass_.heads().size()};
};

/// A mini-batch is [times][states + observed][sequences]. Sequences that are longer than a step's
/// window go on through several steps, which carry the filter's state but no gradient.
class MixtureObjective final : public Objective {
 public:
  explicit MixtureObjective(FitSetup setup) : Objective(std::move(setup)) {
    if (own_.members > 0)
      guide_.emplace(backend(), config(), head_, train().batch, share().first_sequence());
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
      smoother_.emplace(backend(), config(), buffers(), train().batch);
    add_forward_pass(list);
    if (smoother_) {
      smoother_->add_step(list, pass_, drawn_.data(), head_);
    } else {
      add_loss(list);
      pass_.backward(list, head_gradients_.data(), buffers().gradient);
    }
    if (is_windowed()) pass_.carry(list, observations()[times_ - 1], head_.observation_scaling());
    return list;
  }

  void begin_step(Index step) override {
    if (!is_windowed()) return;
    const Index window = step % (trained_times(config()) / times_);
    draw_sequences(step - window);
    Operations list{
        copy_floats(drawn_.size(), whole_.data() + window * drawn_.size(), drawn_.data())};
    if (const Index size = pass_.forcings().size(); whole_forcings_.size() > 0)
      list.emplace_back(
          copy_floats(size, whole_forcings_.data() + window * size, pass_.forcings().data()));
    if (window == 0) pass_.begin(list);
    if (window == 0 && guide_) guide_->begin(list);
    run_all(backend(), list);
  }

  std::vector<std::span<float>> carried() override {
    std::vector<std::span<float>> arrays;
    if (is_windowed()) append(arrays, pass_.carried());
    if (is_windowed() && guide_) append(arrays, guide_->carried());
    return arrays;
  }

  // Users see roughly the prediction's width along one coordinate, in unconditional deviations.
  // A guided filter that loses one sequence for a while has not diverged.
  double shown(double mean_loss) const override {
    constexpr double kLostGuide = 10;
    const double loss = mean_loss / (1 + (smoother_ ? 0 : own_.analysis));
    return std::exp(guide_ && std::isfinite(loss) ? std::min(loss, kLostGuide) : loss);
  }

 private:
  bool is_windowed() const { return times_ < trained_times(config()); }
  int rows() const { return problem().states() + problem().observed(); }

  Stack<float> observations() {
    return {drawn_.data() + problem().states() * train().batch, rows() * train().batch};
  }
  /// Draws the whole sequences whose first window is that step's, unless they are there already.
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
    run_all(backend(), pool_.draw(choice, of_step(Purpose::kMissing),
                                  {train().batch, whole_.data(), whole_forcings_.data()}));
  }

  void add_forward_pass(Operations& list) {
    if (guide_ && !is_windowed()) guide_->begin(list);
    // A guide's operations come between the times. Without one, all times are a single recurrence.
    const int stride = guide_ ? 1 : times_;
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
    const MixtureLoss loss{pass_.architecture().shape, times_,          train().batch,
                           pass_.heads().data(),       drawn_.data(),   head_.scaling(),
                           head_gradients_.data(),     buffers().losses};
    list.emplace_back(loss);
    if (own_.analysis == 0) return;
    const MixtureUpdate& update = head_.update();
    list.emplace_back(
        AnalysisLoss{loss, update.sensors, update.bandwidth, static_cast<float>(own_.analysis)});
  }

  void add_network(Operations& list, int time) {
    if (time == 0 && is_windowed()) {
      pass_.go_on(list);
    } else {
      pass_.forward(list, time, time == 0 ? nullptr : observations()[time - 1],
                    head_.observation_scaling());
    }
  }

  const MixtureSettings& own_ = config().own<MixtureSettings>();
  int times_ = window_times(config());
  MixtureHead head_{backend(), model()};
  MixturePool pool_{backend(), model()};
  MixturePass pass_{
      backend(), mixture_architecture(config()), buffers().parameters, {train().batch, times_}};
  Buffer<float> head_gradients_{backend(), pass_.heads().size()};
  Buffer<float> drawn_{backend(), (train().batch * rows()) * times_};
  /// The whole sequences that windows are cut from.
  Buffer<float> whole_{backend(),
                       is_windowed() ? trained_times(config()) * (rows() * train().batch) : 0};
  Buffer<float> whole_forcings_{backend(), whole_.size() / rows() * forcing_rows(problem()) *
                                               config().settings.traits.copies};
  std::optional<Guide> guide_;
  std::optional<SmootherFit> smoother_;
  Segment segment_;
  std::optional<std::pair<int, Index>> held_;  ///< The fit and the first step of `whole_`.
};

}  // namespace

std::unique_ptr<Objective> make_mixture_objective(FitSetup setup) {
  return std::make_unique<MixtureObjective>(std::move(setup));
}

}  // namespace ddf
