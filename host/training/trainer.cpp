#include "host/training/trainer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/domain.hpp"

namespace ddf {
namespace {

/// A loss that has grown this much since a fit began will not come back.
constexpr double kDivergence = 1e6;
constexpr double kCollapsedInTraining = 3;

/// The frozen network reads a full history from before the newest observation.
Index most_rows_drawn(const Config& config) {
  return config.problem.states() + 1 +
         Index{value_architecture(config).history() + 1} * config.problem.observed();
}

bool all_finite(const std::vector<float>& values) {
  return std::ranges::all_of(values, [](float value) { return std::isfinite(value); });
}

}  // namespace

Trainer::Trainer(Backend& backend, Checkpoint start, Warn warn)
    : backend_(backend),
      warn_(std::move(warn)),
      model_(std::move(start.model)),
      progress_(start.progress),
      plan_(model_.config),
      parameters_(backend, start.parameters),
      first_moments_(backend, start.first_moments),
      second_moments_(backend, start.second_moments),
      gradient_(backend, parameters_.size()),
      frozen_(backend, start.frozen),
      squared_residuals_(backend, start.squared_residuals),
      drawn_sequences_(backend, most_rows_drawn(model_.config) * train().groups),
      clock_(backend, std::vector{host_clock()}),
      state_scalings_(Scalings::of_states(backend, model_.config.problem, model_.survey)),
      observation_scalings_(
          Scalings::of_observations(backend, model_.config.problem, model_.survey)),
      sequences_(backend, model_.config, model_.survey),
      starts_(backend, model_.config),
      scatter_(backend),
      scheme_(make_scheme(backend, model_.config, model_.survey)) {}

void Trainer::step() {
  const Stretch stretch = current_stretch();
  if (stretch != recorded_) {
    recording_.reset();
    prepare_pools(stretch);
    recording_ = backend_.record(step_operations(stretch));
    recorded_ = stretch;
  }
  {
    const Phase phase(backend_, "training step");
    recording_->replay();
  }
  if (++progress_.step == 1) progress_.first_loss = mean_loss(1);
  const bool last = progress_.step == plan_.steps(progress_.id);
  if (last || progress_.step % Patience::kWindow == 0) close_window();
  if (last || progress_.patience.exhausted()) finish_fit();
}

Trainer::Stretch Trainer::current_stretch() const {
  const Index dataset = train().dataset > 0 ? train().dataset : progress_.step + 1;
  return {progress_.id, progress_.step / dataset,
          static_cast<std::uint32_t>(progress_.step % dataset / train().refresh)};
}

void Trainer::prepare_pools(const Stretch& stretch) {
  const Phase phase(backend_, "pools");
  const FitId id = stretch.id;
  const int substep = scheme_->start_substep(id);
  sequences_.prepare(stretch.generation, id.interval, substep);
  if (train().spread == 0) starts_.prepare(stretch.generation, id.interval, substep);
  if (id.interval == 0 || id.fit > 0 || model_.config.settings.centres_residuals()) return;
  const double ess = sequences_.normalize(frozen_.data());
  if (ess < kCollapsedInTraining && progress_.step == 0) {
    warn_(
        fmt::format("in interval {} the normalisers collapsed to a median effective sample size of "
                    "{:.1f}; raise normalizer.train_samples or set train.centred=true",
                    id.interval + 1, ess));
  }
}

Target Trainer::target(const History& history) const {
  const auto [interval, fit] = progress_.id;
  if (fit > 0) return {{frozen_.data(), state_scalings_.from(interval + 1), history}};
  if (interval == 0) return {};
  const bool normalized = !model_.config.settings.centres_residuals();
  return {{frozen_.data(), state_scalings_.from(interval), history.without_newest()},
          history.values,
          normalized ? log_normalizers() : nullptr};
}

const float* Trainer::log_normalizers() const {
  return drawn_sequences_.data() + model_.config.problem.states() * train().groups;
}

Operation Trainer::draw_starts(int interval, const Draws& draws) {
  const Index d = model_.config.problem.states();
  if (train().spread == 0) {
    return DrawColumns{static_cast<int>(d), starts_.size(), starts_.columns(),
                       train().batch,       draws,          scheme_->starts()};
  }
  const Matrix sd = train().spread *
                    Matrix::diagonal(std::span(model_.survey.signal.sd).subspan(interval * d, d));
  scatter_.assign({{std::vector<double>(d), sd * sd}});
  return SampleGaussians{scatter_.mixture(drawn_sequences_.data()), scheme_->batch(), draws,
                         scheme_->starts()};
}

Operations Trainer::step_operations(const Stretch& stretch) {
  const Problem& problem = model_.config.problem;
  const int interval = stretch.id.interval;
  // Winding the stream back by whole epochs draws the fixed data set again, so it is never stored.
  const auto draws = [&](Purpose purpose) {
    const auto rewind = static_cast<std::uint32_t>(-stretch.epoch * train().dataset);
    return Draws{{model_.config.settings.seed.value, purpose, plan_.series(stretch.id), rewind},
                 clock_.data()};
  };
  const History history{std::min(interval, value_architecture(model_.config).history() + 1),
                        problem.observed(), train().groups, log_normalizers() + train().groups,
                        observation_scalings_.from(problem.time.count - interval)};
  Operations list{DrawColumns{problem.states() + 1 + history.count * history.observed,
                              sequences_.size(), sequences_.columns(), train().groups,
                              draws(Purpose::kBatchSequences), drawn_sequences_.data()},
                  draw_starts(interval, draws(Purpose::kBatchStarts))};
  scheme_->add_loss_and_gradient(
      list, {.id = stretch.id,
             .path_noise = draws(Purpose::kPathNoise),
             .target = target(history),
             .fitted = {parameters_.data(), state_scalings_.from(interval + 1), history},
             .gradient = gradient_.data(),
             .squared_residuals = squared_residuals_.data()});
  list.emplace_back(AdamUpdate{adam_settings(), parameters_.size(), gradient_.data(),
                               parameters_.data(), first_moments_.data(), second_moments_.data(),
                               clock_.data()});
  return list;
}

AdamSettings Trainer::adam_settings() const {
  const bool by_step = train().schedule == Schedule::kCosine;
  return {.first_rate = static_cast<float>(train().rate),
          .last_rate = static_cast<float>(std::min(train().final_rate, train().rate)),
          .anneal_per_step = by_step ? 1 / static_cast<float>(plan_.steps(progress_.id)) : 0,
          .clip = static_cast<float>(train().clip)};
}

TrainingClock Trainer::host_clock() const {
  const bool by_plateau = train().schedule == Schedule::kPlateau;
  return {static_cast<std::uint32_t>(progress_.step), by_plateau ? progress_.patience.anneal() : 0};
}

double Trainer::mean_loss(Index steps) const {
  const std::vector<float> sums = squared_residuals_.download();
  const double loss =
      std::accumulate(sums.begin(), sums.end(), 0.0) / static_cast<double>(steps * train().batch);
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
  squared_residuals_.zero();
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
      domain_suspects(model_.config.problem.dynamics)));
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
                   squared_residuals_.download()};
  if (!all_finite(state.parameters) || !all_finite(state.second_moments) ||
      !all_finite(state.squared_residuals)) {
    diverged("a weight or a gradient is no longer finite");
  }
  return state;
}

Model train(Backend& backend, const Config& config, const Warn& warn) {
  Trainer trainer(backend, first_checkpoint(backend, config), warn);
  while (!trainer.finished()) trainer.step();
  return trainer.model();
}

}  // namespace ddf
