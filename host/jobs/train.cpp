#include "host/jobs/train.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/base/stopwatch.hpp"
#include "host/files/table_writer.hpp"
#include "host/jobs/device_choice.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/training/model_file.hpp"
#include "host/training/trainer.hpp"

namespace ddf {
namespace {

namespace fs = std::filesystem;

fs::path checkpoint_path(fs::path model) { return model += ".checkpoint"; }

fs::path loss_log_path(fs::path beside) {
  if (beside.extension() == ".safetensors") beside.replace_extension();
  return beside += ".loss.csv";
}

void write_loss_log(const fs::path& path, const std::vector<LossRecord>& losses) {
  TableWriter table(path, {"interval", "fit", "step", "loss", "rate"});
  for (const auto& [interval, fit, step, loss, rate] : losses) {
    for (const double cell : {interval + 1.0, fit + 1.0, static_cast<double>(step), loss, rate})
      table.number(cell);
    table.end_row();
  }
  table.commit();
}

/// The model of an earlier run with these settings.
TrainedModel finished_model(const fs::path& path, const Config& config) {
  TrainedModel model = load_model(path);
  if (const auto difference =
          first_difference(model.config, resumed(model.config, config), shapes_training)) {
    throw InputError(
        fmt::format("there is no checkpoint to resume, and {} was trained with other settings: {}",
                    path.string(), *difference));
  }
  return model;
}

constexpr const char* kAfresh = "afresh";
constexpr const char* kFromCheckpoint = "checkpoint";
constexpr const char* kFinished = "finished";

/// Decides from the files how the run begins. Only the leader calls it, since the other ranks might
/// see the files while it changes them.
std::string how_to_begin(const TrainingJob& job, const Config& config) {
  if (job.model.empty() || job.model == "-" || (fs::exists(job.model) && fs::is_other(job.model))) {
    throw InputError(
        "a model must go to a file, since its checkpoint and its loss log are kept beside it");
  }
  const fs::path checkpoint = checkpoint_path(job.model);
  const bool resumes = job.resume && fs::exists(checkpoint);
  if (job.resume && !resumes && fs::exists(job.model)) return kFinished;
  check_outputs(with_old_names({job.model, loss_log_path(job.model), checkpoint}),
                inputs_of(config));
  return resumes ? kFromCheckpoint : kAfresh;
}

void announce_fresh_start(const TrainingJob& job) {
  const fs::path path = checkpoint_path(job.model);
  if (job.resume)
    job.listeners.warn(
        fmt::format("there is no checkpoint {}, so training starts afresh", path.string()));
  if (!fs::exists(path)) return;
  const fs::path aside = old_name(path);
  fs::rename(path, aside);
  job.listeners.warn(fmt::format(
      "without --resume training starts afresh; the earlier checkpoint is now {}", aside.string()));
}

/// Estimates the time that is left from the steps taken so far.
class TrainingClock {
 public:
  explicit TrainingClock(const Config& config)
      : plan_(config),
        shortest_(config.settings.train.patience > 0
                      ? (config.settings.train.patience + Index{1}) * Patience::kWindow
                      : std::numeric_limits<Index>::max()) {}

  TrainingStatus after_step(const Trainer& trainer) {
    const FitProgress& progress = trainer.progress();
    TrainingStatus status{trainer.latest_loss(), plan_.intervals(),
                          progress.step == 0 && progress.id.fit == 0};
    status.seconds_left = stopwatch_.seconds() / static_cast<double>(++steps_) *
                          static_cast<double>(steps_left(progress));
    status.may_take_longer = shortest_ < plan_.steps({0, 0});
    status.done =
        1 - static_cast<double>(steps_left(progress)) / static_cast<double>(steps_left({}));
    return status;
  }

 private:
  Index least(FitId id) const { return std::min(plan_.steps(id), shortest_); }

  Index steps_left(const FitProgress& progress) const {
    if (plan_.finished(progress.id)) return 0;
    const Index later_fits = plan_.fits_per_interval() - 1;
    const Index per_interval = least({1, 0}) + later_fits * least({1, 1});
    return std::max<Index>(least(progress.id) - progress.step, 0) +
           (later_fits - progress.id.fit) * least({1, 1}) +
           (plan_.intervals() - 1 - progress.id.interval) * per_interval;
  }

  Plan plan_;
  Index shortest_;  ///< The fewest steps in which the patience can run out.
  Stopwatch stopwatch_;
  Index steps_ = 0;
};

/// Saves now and then, but spends no more than a fiftieth of the time on it.
class Saver {
 public:
  explicit Saver(const TrainingJob& job) : job_(job), pause_(job.checkpoint_seconds) {}

  bool due() const { return job_.ranks->leads() && since_.seconds() >= pause_; }

  void save(const Trainer& trainer) {
    const Stopwatch saving;
    const Checkpoint checkpoint = trainer.checkpoint();
    if (!job_.ranks->leads()) return;
    save_checkpoint(checkpoint_path(job_.model), checkpoint);
    write_loss_log(loss_log_path(checkpoint_path(job_.model)), trainer.model().losses);
    pause_ = std::max(job_.checkpoint_seconds, 50 * saving.seconds());
    since_ = {};
  }

 private:
  const TrainingJob& job_;
  double pause_;
  Stopwatch since_;
};

/// A cancellable back end may stop while the step's data are made, which leaves the trainer as it
/// was.
bool take_step(Trainer& trainer) {
  try {
    trainer.step();
    return true;
  } catch (const Cancelled&) {
    return false;
  }
}

void run_to_end(Trainer& trainer, const TrainingJob& job) {
  TrainingClock clock(trainer.model().config);
  Saver saver(job);
  while (!trainer.finished()) {
    const bool stepped = take_step(trainer);
    if (stepped && job.listeners.training) job.listeners.training(clock.after_step(trainer));
    // A signal may reach one rank before another, and all must stop after the same step.
    std::array<float, 2> votes{!stepped || job.listeners.stopping() ? 1.F : 0.F,
                               saver.due() ? 1.F : 0.F};
    job.ranks->sum(votes);
    const bool stop = votes[0] > 0 && !trainer.finished();
    if (stop || votes[1] > 0) saver.save(trainer);
    if (stop)
      throw Cancelled("training was interrupted; repeat the command with --resume to go on");
  }
}

void save_result(const fs::path& path, const TrainedModel& model) {
  keep_as_old(path);
  keep_as_old(loss_log_path(path));
  save_model(path, model);
  write_loss_log(loss_log_path(path), model.losses);
  fs::remove(checkpoint_path(path));
  fs::remove(loss_log_path(checkpoint_path(path)));
}

}  // namespace

TrainedModel train_to_file(const Device& device, const Config& config, const TrainingJob& job) {
  const Ranks& ranks = *job.ranks;
  const std::string beginning = ranks.from_leader([&] { return how_to_begin(job, config); });
  if (beginning == kFinished) {
    TrainedModel model = finished_model(job.model, config);
    job.listeners.warn(job.model.string() + " is already finished");
    return model;
  }
  Checkpoint start = beginning == kAfresh
                         ? first_checkpoint(*device.make_backend(device.threads), config)
                         : load_checkpoint(checkpoint_path(job.model), config);
  const std::unique_ptr<Backend> backend =
      device_for_training(device, start, job.listeners).make_backend(device.threads);
  Trainer trainer(*backend, std::move(start), job.listeners.warn, ranks);
  if (beginning == kAfresh && ranks.leads()) announce_fresh_start(job);
  run_to_end(trainer, job);
  if (ranks.leads()) save_result(job.model, trainer.model());
  return trainer.model();
}

}  // namespace ddf
