#include "cli/commands.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <filesystem>
#include <map>

#include "backend/check/check.hpp"
#include "backend/profile.hpp"
#include "cli/console.hpp"
#include "cli/subjects.hpp"
#include "core/base/nearest.hpp"
#include "host/files/io/atomic_file.hpp"
#include "host/files/io/outputs.hpp"
#include "host/files/observation_stream.hpp"
#include "host/jobs/describe.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/tables.hpp"
#include "host/report/report.hpp"
#include "host/report/reported_jobs.hpp"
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
  const std::string& command = arguments.command;
  return command != "simulate" && command != "info" && command != "check" &&
         arguments.subject != "-" && arguments.observations != "-" && arguments.points != "-";
}

/// One invocation of the program.
class Invocation {
 public:
  Invocation(const Arguments& arguments, const Ranks& ranks)
      : arguments_(arguments), ranks_(ranks), console_(volume_of(arguments, ranks)) {}

  void run() {
    RunJob job{.own = subject_config(arguments_), .label = arguments_.method};
    Arguments common = arguments_;
    common.method = job.own.settings.method->name;
    job.common = subject_config(common);
    job.folder = {arguments_.out.empty() ? "ddf-out" : arguments_.out, arguments_.command_line};
    job.train = [this](const Device& /*device*/, const Config& config, const TrainingJob& own) {
      return train_model(config, own.model);
    };
    print_evaluation(run_to_folder(device(), job, listeners()), job.folder.path);
  }

  void simulate() {
    const Config config = subject_config(arguments_);
    check_files(config);
    write_simulation(arguments_.out, *make_backend(), config, *arguments_.sequences, {warn()});
  }

  void train() { train_model(subject_config(arguments_), arguments_.out); }

  /// The commands filter, smooth and forecast.
  void estimate() {
    const Estimator estimator = table_estimator();
    const Problem& problem = estimator.problem();
    const std::string& out = arguments_.out;
    const bool live = arguments_.command == "filter" && arguments_.observations == "-" &&
                      arguments_.report.empty() && (out.empty() || out == "-") &&
                      standard_input_is_live();
    const std::optional<std::vector<Sequence>> sequences =
        live ? write_live_estimates(*make_backend(), estimator, warn(), arguments_.quantiles)
             : read_sequences(problem);
    if (!sequences) return;
    const DataJob job{.levels = arguments_.quantiles,
                      .smooth = arguments_.command == "smooth",
                      .draws = arguments_.draws.value_or(0),
                      .steps = arguments_.steps,
                      .page = arguments_.report,
                      .command = arguments_.command_line,
                      .warnings = warnings_};
    const Findings found = run_on_data(device(), estimator, *sequences, job, listeners());
    if (!ranks_.leads()) return;
    if (job.smooth) {
      write_smoothed(out, problem, *sequences, found.smoothed, {job.levels, job.draws});
    } else if (job.steps > 0) {
      write_forecasts(out, problem, found.forecasts, job.levels);
    } else {
      write_estimates(out, problem, *sequences, found.examination.estimates, job.levels);
    }
  }

  void fit() {
    const Estimator estimator = estimator_for_fit(subject_config(arguments_));
    announce(estimator);
    const std::vector<Sequence> sequences = read_sequences(estimator.problem());
    const FitJob job{arguments_.starts,
                     arguments_.posterior,
                     arguments_.chains,
                     arguments_.draws,
                     {.resume = arguments_.resume, .seconds = arguments_.checkpoint_seconds}};
    const DataJob report{.command = arguments_.command_line, .warnings = warnings_};
    const Stopwatch stopwatch;
    const Interruption interruption;
    const Listeners hearing{.warn = warn(),
                            .should_stop = Interruption::requested,
                            .fitting = std::bind_front(&Console::fitting, &console_)};
    const FitResult result =
        fit_to_folder(arguments_.out, device(), estimator, sequences, job, report, hearing);
    console_.note(fmt::format("{} by {} in {}: {}", result.converged() ? "fitted" : "searched",
                              estimator.label(), duration_text(stopwatch.seconds()),
                              arguments_.out));
    if (ranks_.leads()) write_file("", fit_table(result));
    if (!result.converged()) throw Error(result.failure);
  }

  void density() {
    const Estimator estimator = table_estimator();
    const Problem& problem = estimator.problem();
    const std::vector<Sequence> sequences = read_sequences(problem);
    const Points points = read_points(arguments_.points, problem, sequences, warn());
    const auto values = density_at_points(device(), estimator, sequences, points, listeners());
    if (ranks_.leads()) write_densities(arguments_.out, problem, sequences, points, values);
  }

  void evaluate() {
    const Config config = subject_config(arguments_);
    const std::vector<Estimator> estimators = named_estimators(arguments_, config);
    for (const Estimator& estimator : estimators) announce(estimator);
    const ReportFolder folder{arguments_.out, arguments_.command_line};
    print_evaluation(evaluate_to_folder(folder, device(), config, estimators, listeners()),
                     folder.path);
  }

  void info() const {
    write_file("", arguments_.subject.empty() ? overview() : describe(subject_config(arguments_)));
  }

  void check() {
    const std::unique_ptr<Backend> subject = make_backend();
    const std::unique_ptr<Backend> reference = make_comparison_backend(device());
    const std::vector<check::Case> cases = check::cases();
    Index failed = 0;
    for (const check::Case& test : cases) {
      const check::Verdict verdict =
          check::compare(test, *subject, *reference, arguments_.device.precision);
      if (!verdict.passed) write_file("", fmt::format("FAILED {}: {}\n", test.name, verdict.where));
      failed += verdict.passed ? 0 : 1;
    }
    const std::string pair =
        fmt::format("between {} and {}", subject->description(), reference->description());
    if (failed > 0)
      throw Error(fmt::format("{} of {} cases differ {}", failed, cases.size(), pair));
    write_file("", fmt::format("All {} cases agree {}.\n", cases.size(), pair));
  }

  void print_profile() {
    console_.clear();
    if (arguments_.profile && ranks_.leads()) std::fputs(profile_.table().c_str(), stderr);
  }

 private:
  Warn warn() {
    return [this](const std::string& text) {
      console_.warn(text);
      if (!arguments_.report.empty() || arguments_.command == "fit") warnings_.push_back(text);
    };
  }

  Listeners listeners() {
    return {warn(), [this](Index done, Index total) {
              console_.sequences(done, total);
              if (done == total) console_.clear();
            }};
  }

  /// The device is opened late, so that bad input is reported without waiting for a GPU.
  const Device& device() {
    if (!device_) {
      DeviceOptions options = arguments_.device;
      if (arguments_.profile) options.profile = &profile_;
      options.ranks = &ranks_;
      options.on_move = [this](const std::string& gpu) { console_.note("moving to " + gpu); };
      if (arguments_.command == "check" && options.choice == DeviceChoice::kAuto && has_gpu())
        options.choice = DeviceChoice::kCuda;
      device_ = open_device(options, warn());
      const int count = ranks_.count();
      console_.note("device: " + device_->description +
                    (count > 1 ? fmt::format(", on the first of {} ranks", count) : ""));
    }
    return *device_;
  }

  std::unique_ptr<Backend> make_backend() { return device().make_backend(device().threads); }

  /// Checks the outputs of a command that writes one table, before it reads or computes anything.
  void check_files(const Config& config) const {
    Paths inputs = inputs_of(config);
    inputs.insert(inputs.end(), {arguments_.observations, arguments_.points});
    Paths outputs{arguments_.out};
    if (!arguments_.report.empty()) outputs.emplace_back(arguments_.report);
    ranks_.on_leader([&] { check_outputs(outputs, inputs); });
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

  /// Without a folder the metrics take standard output, and the summary goes to standard error.
  void print_evaluation(const Evaluation& evaluation, const fs::path& folder) {
    if (!ranks_.leads()) return;
    if (folder.empty()) {
      write_metrics("", evaluation);
      console_.note(summary_table(evaluation));
    } else {
      write_file("", summary_table(evaluation));
      console_.note(fmt::format("wrote {} and {}", (folder / "metrics.csv").string(),
                                (folder / "report.html").string()));
    }
    if (!evaluation.failure.empty()) throw Error(evaluation.failure);
  }

  const Arguments& arguments_;
  const Ranks& ranks_;
  Console console_;
  std::vector<std::string> warnings_;  ///< Kept for a report.
  Profile profile_;
  std::optional<Device> device_;
};

}  // namespace

void execute(const Arguments& arguments, const Ranks& ranks) {
  if (!is_shared(arguments) && !ranks.leads()) return;
  Invocation invocation(arguments, is_shared(arguments) ? ranks : alone());
  const std::map<std::string, std::function<void(Invocation&)>> commands{
      {"run", &Invocation::run},           {"simulate", &Invocation::simulate},
      {"train", &Invocation::train},       {"filter", &Invocation::estimate},
      {"smooth", &Invocation::estimate},   {"forecast", &Invocation::estimate},
      {"fit", &Invocation::fit},           {"density", &Invocation::density},
      {"evaluate", &Invocation::evaluate}, {"info", &Invocation::info},
      {"check", &Invocation::check}};
  commands.at(arguments.command)(invocation);
  invocation.print_profile();
}

}  // namespace ddf::cli
