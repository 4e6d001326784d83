#include "cli/commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>

#include "backend/check/check.hpp"
#include "backend/profile.hpp"
#include "cli/console.hpp"
#include "cli/interruption.hpp"
#include "cli/subjects.hpp"
#include "core/base/nearest.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/io/outputs.hpp"
#include "host/files/observation_stream.hpp"
#include "host/jobs/describe.hpp"
#include "host/jobs/evaluate.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/run.hpp"
#include "host/jobs/tables.hpp"
#include "host/report/data_report.hpp"
#include "host/report/report.hpp"
#include "host/settings/methods.hpp"
#include "host/settings/presets.hpp"

namespace ddf::cli {
namespace {

namespace fs = std::filesystem;

std::string overview() {
  std::string text = "Devices\n" + describe_devices() + "\nPresets\n";
  for (const Preset& preset : presets())
    text += fmt::format("{:<17}{}\n", preset.name, preset.summary);
  return text + fmt::format("\nMethods\n{:<17}{}\n{:<17}{}\n", "trained", join(method_names(true)),
                            "classical", join(method_names(false)));
}

Console::Volume volume_of(const Arguments& arguments, const Ranks& ranks) {
  if (!ranks.leads()) return Console::Volume::kNothing;
  return arguments.quiet ? Console::Volume::kWarnings : Console::Volume::kAll;
}

/// Whether ranks can share the command. A launcher gives standard input to the leader alone.
bool is_shared(const Arguments& arguments) {
  const Command command = arguments.command;
  return command != Command::kSimulate && command != Command::kInfo && command != Command::kCheck &&
         arguments.subject != "-" && arguments.observations != "-" && arguments.points != "-";
}

/// One invocation of the program.
class Invocation {
 public:
  Invocation(const Arguments& arguments, const Ranks& ranks)
      : arguments_(arguments), ranks_(ranks), console_(volume_of(arguments, ranks)) {}

  void run() {
    RunJob job{subject_config(arguments_)};
    Arguments common = arguments_;
    common.method = job.own.settings.method->name;
    job.common = subject_config(common);
    job.label = arguments_.method.empty() ? common.method : arguments_.method;
    const fs::path folder = arguments_.out.empty() ? "ddf-out" : arguments_.out;
    job.prepare = [&] { on_leader([&] { prepare_report_folder(folder, inputs_of(job.own)); }); };
    job.train = [&](const Config& config) {
      return train_model(config, folder / "model.safetensors");
    };
    publish(folder, ddf::run(device(), job, listeners()), {job.label});
  }

  void simulate() {
    const Config config = subject_config(arguments_);
    check_files(config);
    write_simulation(arguments_.out, *make_backend(), config, *arguments_.sequences, {warn()});
  }

  void train() { train_model(subject_config(arguments_), arguments_.out); }

  void filter() {
    const Estimator estimator = table_estimator();
    const bool live = arguments_.observations == "-" && arguments_.report.empty() &&
                      standard_input_is_live() && (arguments_.out.empty() || arguments_.out == "-");
    const std::optional<std::vector<Sequence>> sequences =
        live ? write_live_estimates(*make_backend(), estimator, warn(), arguments_.quantiles)
             : read_sequences(estimator.problem());
    if (!sequences) return;
    const Findings found = findings();
    const Examination examined =
        arguments_.report.empty()
            ? Examination{filter_sequences(device(), estimator, *sequences, listeners(),
                                           found.levels)}
            : examine_sequences(device(), estimator, *sequences, listeners(), found.levels);
    if (!ranks_.leads()) return;
    write_estimates(arguments_.out, estimator.problem(), *sequences, examined.estimates,
                    found.levels);
    if (!arguments_.report.empty())
      write_file(arguments_.report, data_report_html({estimator, *sequences, examined, found}));
  }

  void smooth() {
    const Estimator estimator = table_estimator();
    const std::vector<Sequence> sequences = read_sequences(estimator.problem());
    const SmoothJob job{arguments_.quantiles, arguments_.draws.value_or(0)};
    const auto smoothed = smooth_sequences(device(), estimator, sequences, job, listeners());
    if (ranks_.leads())
      write_smoothed(arguments_.out, estimator.problem(), sequences, smoothed, job);
    report(estimator, sequences, findings({.smoothed = smoothed.estimates}));
  }

  void fit() {
    const Estimator estimator = estimator_for_fit(subject_config(arguments_));
    announce(estimator);
    const std::vector<Sequence> sequences = read_sequences(estimator.problem());
    FitJob job{
        .posterior = arguments_.posterior,
        .draws = arguments_.draws,
        .checkpointing = {.resume = arguments_.resume, .seconds = arguments_.checkpoint_seconds}};
    job.starts = arguments_.starts.value_or(job.starts);
    job.chains = arguments_.chains.value_or(job.chains);
    const Stopwatch stopwatch;
    const Interruption interruption;
    const Listeners hearing{.warn = warn(),
                            .should_stop = Interruption::requested,
                            .fitting = std::bind_front(&Console::fitting, &console_)};
    const FitResult result =
        fit_to_folder(arguments_.out, device(), estimator, sequences, job, findings(), hearing);
    console_.note(fmt::format("{} by {} in {}: {}", result.converged() ? "fitted" : "searched",
                              estimator.label(), duration_text(stopwatch.seconds()),
                              arguments_.out));
    if (ranks_.leads()) write_file("", fit_table(result));
    if (!result.converged()) throw Error(result.failure);
  }

  void forecast() {
    const Estimator estimator = table_estimator();
    const std::vector<Sequence> sequences = read_sequences(estimator.problem());
    const auto forecasts = forecast_sequences(device(), estimator, sequences, arguments_.steps,
                                              arguments_.quantiles, listeners());
    if (ranks_.leads())
      write_forecasts(arguments_.out, estimator.problem(), forecasts, arguments_.quantiles);
    report(estimator, sequences, findings({.forecasts = forecasts}));
  }

  void density() {
    const Estimator estimator = table_estimator();
    const Problem& problem = estimator.problem();
    const std::vector<Sequence> sequences = read_sequences(problem);
    const Points points = read_points(
        arguments_.points, {problem.time.column, problem.state_names, {}, problem.reading},
        sequences, warn());
    const auto values = density_at_points(device(), estimator, sequences, points, listeners());
    if (ranks_.leads()) write_densities(arguments_.out, problem, sequences, points, values);
  }

  void evaluate() {
    const Config config = subject_config(arguments_);
    const std::vector<Estimator> estimators = named_estimators(arguments_, config);
    for (const Estimator& estimator : estimators) announce(estimator);
    if (!arguments_.out.empty())
      on_leader([&] { prepare_report_folder(arguments_.out, inputs_of(config, estimators)); });
    publish(arguments_.out, ddf::evaluate(device(), config, estimators, listeners()),
            labels_of(estimators));
  }

  void info() const {
    write_file("", arguments_.subject.empty() ? overview() : describe(subject_config(arguments_)));
  }

  void check() {
    const std::unique_ptr<Backend> subject = make_backend();
    const std::unique_ptr<Backend> yardstick = make_yardstick(device());
    const std::vector<check::Case> cases = check::cases();
    Index failed = 0;
    for (const check::Case& test : cases) {
      const check::Verdict verdict =
          check::compare(test, *subject, *yardstick, arguments_.device.precision);
      if (!verdict.passed) write_file("", fmt::format("FAILED {}: {}\n", test.name, verdict.where));
      failed += verdict.passed ? 0 : 1;
    }
    const std::string pair =
        fmt::format("between {} and {}", subject->description(), yardstick->description());
    if (failed > 0)
      throw Error(fmt::format("{} of {} cases differ {}", failed, cases.size(), pair));
    write_file("", fmt::format("All {} cases agree {}.\n", cases.size(), pair));
  }

  void print_profile() {
    console_.clear();
    if (arguments_.profile && ranks_.leads()) std::fputs(profile_.table().c_str(), stderr);
  }

 private:
  void on_leader(const std::function<void()>& work) const {
    ranks_.from_leader([&] { return work(), std::string(); });
  }

  Warn warn() {
    return [this](const std::string& text) {
      console_.warn(text);
      if (!arguments_.report.empty() || arguments_.command == Command::kFit)
        warnings_.push_back(text);
    };
  }

  /// With the warnings so far.
  Findings findings(Findings own = {}) const {
    own.levels = arguments_.quantiles;
    own.warnings = warnings_;
    own.command = arguments_.command_line;
    return own;
  }

  void report(const Estimator& estimator, std::span<const Sequence> sequences,
              const Findings& found) {
    if (!arguments_.report.empty())
      write_data_report(arguments_.report, device(), estimator, sequences, found, listeners());
  }

  Listeners listeners() {
    return {warn(), [this](Index done, Index total) {
              console_.sequences(done, total);
              if (done == total) console_.clear();
            }};
  }

  /// Opened late, so that bad input is reported without waiting for a GPU.
  const Device& device() {
    if (!device_) {
      DeviceOptions options = arguments_.device;
      if (arguments_.profile) options.profile = &profile_;
      options.ranks = &ranks_;
      options.on_move = [this](const std::string& gpu) { console_.note("moving to " + gpu); };
      if (arguments_.command == Command::kCheck && options.choice == DeviceChoice::kAuto &&
          has_gpu())
        options.choice = DeviceChoice::kCuda;
      device_ = open_device(options, warn());
      const int count = ranks_.count();
      console_.note("device: " + device_->description +
                    (count > 1 ? fmt::format(", on the first of {} ranks", count) : ""));
    }
    return *device_;
  }

  std::unique_ptr<Backend> make_backend() { return device().make_backend(device().threads); }

  /// For the commands that write one table, before they read or compute anything.
  void check_files(const Config& config) const {
    Paths inputs = inputs_of(config);
    inputs.insert(inputs.end(), {arguments_.observations, arguments_.points});
    Paths outputs{arguments_.out};
    if (!arguments_.report.empty()) outputs.emplace_back(arguments_.report);
    on_leader([&] { check_outputs(outputs, inputs); });
  }

  void announce(const Estimator& estimator) {
    if (!estimator.choice().empty()) console_.note(estimator.choice());
  }

  Estimator table_estimator() {
    Estimator estimator = subject_estimator(arguments_);
    check_files(estimator.config());
    announce(estimator);
    return estimator;
  }

  std::vector<Sequence> read_sequences(const Problem& problem) {
    return ddf::read_sequences(arguments_.observations, problem, warn());
  }

  TrainedModel train_model(const Config& config, const fs::path& path) {
    const Stopwatch stopwatch;
    const Interruption interruption;
    TrainedModel model = train_to_file(
        device(), config,
        {.model = path,
         .resume = arguments_.resume,
         .checkpoint_seconds = arguments_.checkpoint_seconds,
         .listeners = {.warn = warn(),
                       .training =
                           [this](const TrainingStatus& status) { console_.training(status); },
                       .should_stop = Interruption::requested},
         .ranks = &ranks_});
    console_.note(fmt::format("trained {} in {}: {}", model.config.settings.method->name,
                              duration_text(stopwatch.seconds()), path.string()));
    return model;
  }

  /// Without a folder the metrics take standard output, and the summary goes to standard error. It
  /// fails, after writing, unless the `needed` methods all have figures.
  void publish(const fs::path& folder, Evaluation evaluation,
               const std::vector<std::string>& needed) {
    if (!ranks_.leads()) return;
    evaluation.command = arguments_.command_line;
    if (folder.empty()) {
      write_metrics("", evaluation);
      console_.note(summary_table(evaluation));
    } else {
      write_report_folder(folder, evaluation);
      write_file("", summary_table(evaluation));
      console_.note(fmt::format("wrote {} and {}", (folder / "metrics.csv").string(),
                                (folder / "report.html").string()));
    }
    require_figures(evaluation, needed);
  }

  const Arguments& arguments_;
  const Ranks& ranks_;
  Console console_;
  std::vector<std::string> warnings_;  ///< For a report.
  Profile profile_;
  std::optional<Device> device_;
};

}  // namespace

void execute(const Arguments& arguments, const Ranks& ranks) {
  if (!is_shared(arguments) && !ranks.leads()) return;
  Invocation invocation(arguments, is_shared(arguments) ? ranks : alone());
  switch (arguments.command) {
    case Command::kRun:
      invocation.run();
      break;
    case Command::kSimulate:
      invocation.simulate();
      break;
    case Command::kTrain:
      invocation.train();
      break;
    case Command::kFilter:
      invocation.filter();
      break;
    case Command::kSmooth:
      invocation.smooth();
      break;
    case Command::kFit:
      invocation.fit();
      break;
    case Command::kForecast:
      invocation.forecast();
      break;
    case Command::kDensity:
      invocation.density();
      break;
    case Command::kEvaluate:
      invocation.evaluate();
      break;
    case Command::kInfo:
      invocation.info();
      break;
    case Command::kCheck:
      invocation.check();
      break;
  }
  invocation.print_profile();
}

}  // namespace ddf::cli
