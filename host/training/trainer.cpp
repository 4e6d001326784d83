#include "host/training/trainer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/filter.hpp"
#include "models/domain.hpp"

namespace ddf {
namespace {

/// A loss that has grown this much since a fit began will not come back.
constexpr double kDivergence = 1e6;

bool all_finite(const std::vector<float>& values) {
  return std::ranges::all_of(values, [](float value) { return std::isfinite(value); });
}

}  // namespace

Trainer::Trainer(Backend& backend, Checkpoint start, const Warn& warn, const Ranks& ranks)
    : backend_(backend),
      model_(std::move(start.model)),
      progress_(start.progress),
      plan_(model_.config),
      share_(model_.config.settings, ranks),
      parameters_(backend, start.parameters),
      first_moments_(backend, start.first_moments),
      second_moments_(backend, start.second_moments),
      gradient_(backend, parameters_.size()),
      frozen_(backend, start.frozen),
      losses_(backend, share_.part_of(start.losses)),
      clock_(backend, std::vector{host_clock()}) {
  gradient_.zero();  // No operation writes the gradient of the padding between networks.
  const FitBuffers buffers{parameters_.data(), frozen_.data(), gradient_.data(), losses_.data(),
                           clock_.data()};
  objective_ = make_objective(backend, model_, buffers, warn, ranks);
  if (progress_.step > 0) restore_carried(start.carried);
  model_.ranks = ranks.count();
  if (ranks.count() > 1) all_reduce_ = backend.connect(ranks, share_.weight());
}

void Trainer::restore_carried(const std::vector<float>& whole) {
  const std::vector<float> own = share_.part_of(whole);
  std::size_t done = 0;
  for (const std::span<float> array : objective_->carried()) {
    if (done + array.size() > own.size())
      throw InputError("the checkpoint is damaged: it lacks the state of the training sequences");
    backend_.upload(array.data(), own.data() + done, array.size_bytes());
    done += array.size();
  }
}

std::vector<float> Trainer::carried() const {
  std::vector<float> own;
  for (const std::span<float> array : objective_->carried()) {
    own.resize(own.size() + array.size());
    backend_.download(own.data() + own.size() - array.size(), array.data(), array.size_bytes());
  }
  return own.empty() ? own : share_.join(own);
}

void Trainer::record(const Segment& segment) {
  recording_.reset();
  Operations list = objective_->prepare(segment);
  const AdamUpdate adam{adam_settings(),    parameters_.size(),    gradient_.data(),
                        parameters_.data(), first_moments_.data(), second_moments_.data(),
                        clock_.data()};
  if (all_reduce_) {
    update_ = backend_.record({adam});
  } else {
    list.emplace_back(adam);
  }
  recording_ = backend_.record(std::move(list));
  recorded_ = segment;
}

void Trainer::replay() {
  const Phase phase(backend_, "training step");
  objective_->begin_step(progress_.step);
  recording_->replay();
  if (!all_reduce_) return;
  all_reduce_->run(gradient_.data(), gradient_.size());
  update_->replay();
}

void Trainer::step() {
  if (const Segment segment = current_segment(); segment != recorded_) record(segment);
  replay();
  if (++progress_.step == 1) progress_.first_loss = mean_loss(1);
  const bool last = progress_.step == plan_.steps(progress_.id);
  if (last || progress_.step % Patience::kWindow == 0) close_window();
  if (last || progress_.patience.exhausted()) finish_fit();
}

Segment Trainer::current_segment() const {
  const Index dataset = train().dataset > 0 ? train().dataset : progress_.step + 1;
  return {progress_.id, progress_.step / dataset,
          static_cast<std::uint32_t>(progress_.step % dataset / train().refresh)};
}

AdamSettings Trainer::adam_settings() const {
  const bool by_step = train().schedule == Schedule::kCosine;
  return {.first_rate = static_cast<float>(train().rate),
          .last_rate = static_cast<float>(std::min(train().final_rate, train().rate)),
          .anneal_per_step = by_step ? 1 / static_cast<float>(plan_.steps(progress_.id)) : 0,
          .clip = static_cast<float>(train().clip),
          .warm_up =
              static_cast<float>(train().warm_up * static_cast<double>(plan_.steps(progress_.id)))};
}

TrainingClock Trainer::host_clock() const {
  const bool by_plateau = train().schedule == Schedule::kPlateau;
  return {static_cast<std::uint32_t>(progress_.step), by_plateau ? progress_.patience.anneal() : 0};
}

double Trainer::mean_loss(Index steps) const {
  const std::vector<float> sums = share_.join(losses_.download());
  const double loss = objective_->shown(std::accumulate(sums.begin(), sums.end(), 0.0) /
                                        static_cast<double>(steps * plan_.loss_count()));
  if (!std::isfinite(loss)) diverged("the loss is no longer finite");
  return loss;
}

void Trainer::close_window() {
  const double loss = mean_loss((progress_.step - 1) % Patience::kWindow + 1);
  if (loss > kDivergence * std::max(progress_.first_loss, 1.0)) {
    diverged(fmt::format("the loss grew from {:.3g} to {:.3g}", progress_.first_loss, loss));
  }
  model_.losses.push_back({progress_.id.interval, progress_.id.fit, progress_.step, loss,
                           cosine_rate(adam_settings(), host_clock())});
  losses_.zero();
  progress_.patience.observe(loss);
  set_clock();
}

// The parameters stay where they are, as the warm start of the next fit.
void Trainer::finish_fit() {
  const std::vector<float> network = parameters_.download(0, frozen_.size());
  if (!all_finite(network)) diverged("a weight is no longer finite");
  frozen_.upload(network);
  const FitId next = plan_.after(progress_.id);
  if (next.interval > progress_.id.interval) model_.networks.push_back(network);
  progress_ = {.id = next, .patience = {train().patience, train().cycle}};
  first_moments_.zero();
  second_moments_.zero();
  set_clock();
}

void Trainer::diverged(const std::string& symptom) const {
  throw BlowUp(fmt::format(
      "training diverged in interval {} of {} by step {}: {}; lower train.rate (now {}), set "
      "train.clip or raise train.substeps{}",
      progress_.id.interval + 1, plan_.intervals(), progress_.step, symptom, train().rate,
      domain_suspects(model_.config.problem)));
}

LossRecord Trainer::latest_loss() const {
  if (progress_.step == 0 && !model_.losses.empty()) return model_.losses.back();
  const bool has_window = progress_.step >= Patience::kWindow && !model_.losses.empty();
  const double loss = has_window ? model_.losses.back().loss : progress_.first_loss;
  return {progress_.id.interval, progress_.id.fit, progress_.step, loss,
          cosine_rate(adam_settings(), host_clock())};
}

Checkpoint Trainer::checkpoint() const {
  Checkpoint state{model_,
                   progress_,
                   parameters_.download(),
                   first_moments_.download(),
                   second_moments_.download(),
                   frozen_.download(),
                   share_.join(losses_.download()),
                   progress_.step > 0 ? carried() : std::vector<float>()};
  if (!all_finite(state.parameters) || !all_finite(state.second_moments) ||
      !all_finite(state.losses)) {
    diverged("a weight or a gradient is no longer finite");
  }
  return state;
}

TrainedModel train(Backend& backend, const Config& config, const Warn& warn, const Ranks& ranks) {
  Trainer trainer(backend, first_checkpoint(backend, config), warn, ranks);
  while (!trainer.finished()) trainer.step();
  return trainer.model();
}

}  // namespace ddf
