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
#include "host/evaluation/evaluation.hpp"
#include "host/files/atomic_file.hpp"
#include "host/files/observation_stream.hpp"
#include "host/filtering/tables.hpp"
#include "host/report/report.hpp"
#include "host/settings/presets.hpp"

namespace ddf::cli {
namespace {

namespace fs = std::filesystem;

void protect_inputs(const Arguments& arguments) {
  const std::string subject = find_preset(arguments.subject) ? "" : arguments.subject;
  for (const std::string& input : {subject, arguments.observations, arguments.points}) {
    if (std::error_code absent;
        fs::is_regular_file(input, absent) && fs::equivalent(input, arguments.out, absent)) {
      throw InputError(fmt::format("--out names {}, which is also an input", input));
    }
  }
}

void prepare_folder(const fs::path& folder) {
  if (folder == "-") throw InputError("--out must name a folder here");
  std::error_code error;
  fs::create_directories(folder, error);
  if (error)
    throw InputError(
        fmt::format("cannot make the folder {}: {}", folder.string(), error.message()));
  check_writable(folder / "metrics.csv");
  check_writable(folder / "report.html");
}

std::string overview() {
  std::string text = "Devices\n" + describe_devices() + "\nPresets\n";
  for (const Preset& preset : presets())
    text += fmt::format("{:<17}{}\n", preset.name, preset.summary);
  return text +
         "\nMethods\ntrained          logbsdef, bsdef, logdsf, dsf, mixture\n"
         "classical        kf, ekf, enkf, pf, grid, prior, latest\n";
}

/// One invocation of the program.
class Invocation {
 public:
  explicit Invocation(const Arguments& arguments)
      : arguments_(arguments), console_(arguments.quiet) {}

  void run() {
    const Config own = subject_config(arguments_);
    // A variant's settings are its own, and reach neither the baselines nor the truth.
    Arguments common = arguments_;
    common.method = method_name(own.settings.method);
    const Config config = subject_config(common);
    const std::string label = arguments_.method.empty() ? common.method : arguments_.method;
    std::vector<std::string> baselines = config.settings.evaluate.baselines;
    std::erase(baselines, label);
    std::vector<Candidate> candidates = classical_candidates(baselines, config);
    // The method to be trained may be the one that the others are paired with.
    Config beforehand = config;
    if (config.settings.evaluate.versus == label) beforehand.settings.evaluate.versus.clear();
    check_line_up(device(), beforehand, candidates);

    const fs::path folder = arguments_.out.empty() ? "ddf-out" : arguments_.out;
    prepare_folder(folder);
    candidates.insert(candidates.begin(),
                      is_trained(own.settings.method)
                          ? Candidate(label, train_model(own, folder / "model.safetensors"))
                          : Candidate(label, own));
    require_figures(evaluate_into(folder, config, candidates), {candidates.front()});
  }

  void simulate() {
    const Config config = subject_config(arguments_);
    write_simulation(arguments_.out, *make_backend(), config, *arguments_.sequences);
  }

  void train() { train_model(subject_config(arguments_), arguments_.out); }

  void filter() {
    const Candidate candidate = subject_candidate(arguments_);
    const bool live = arguments_.observations == "-" && standard_input_is_live() &&
                      (arguments_.out.empty() || arguments_.out == "-");
    const std::optional<std::vector<Sequence>> sequences =
        live ? write_live_estimates(*make_backend(), candidate, warn())
             : read_sequences(candidate.problem());
    if (!sequences) return;
    write_estimates(arguments_.out, candidate.problem(), *sequences,
                    filter_sequences(device(), candidate, *sequences, listeners()));
  }

  void density() {
    const Candidate candidate = subject_candidate(arguments_);
    const Problem& problem = candidate.problem();
    const std::vector<Sequence> sequences = read_sequences(problem);
    const Points points = read_points(arguments_.points, {problem.time.column, problem.state_names},
                                      sequences, warn());
    write_densities(arguments_.out, problem, sequences, points,
                    density_at_points(device(), candidate, sequences, points, listeners()));
  }

  void evaluate() {
    const Config config = subject_config(arguments_);
    const std::vector<Candidate> candidates = named_candidates(arguments_, config);
    if (!arguments_.out.empty()) prepare_folder(arguments_.out);
    require_figures(evaluate_into(arguments_.out, config, candidates), candidates);
  }

  void info() const {
    write_file(
        "", arguments_.subject.empty() ? overview() : to_toml(subject_config(arguments_).resolved));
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
    if (arguments_.profile) std::fputs(profile_.table().c_str(), stderr);
  }

 private:
  Warn warn() {
    return [this](const std::string& text) { console_.warn(text); };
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
      device_ = open_device(options, warn());
      console_.note("device: " + device_->description);
    }
    return *device_;
  }

  std::unique_ptr<Backend> make_backend() { return device().make_backend(device().threads); }

  std::vector<Sequence> read_sequences(const Problem& problem) {
    check_writable(arguments_.out);
    return read_observations(arguments_.observations,
                             {problem.time.column, problem.observation_names}, warn());
  }

  Model train_model(const Config& config, const fs::path& path) {
    const Stopwatch stopwatch;
    const Interruption interruption;
    Model model = train_to_file(
        *make_backend(), config,
        {.model = path,
         .resume = arguments_.resume,
         .checkpoint_seconds = arguments_.checkpoint_seconds,
         .warn = warn(),
         .report = [this](const TrainingStatus& status) { console_.training(status); },
         .should_stop = Interruption::requested});
    console_.note(fmt::format("trained {} in {}: {}", method_name(config.settings.method),
                              duration_text(stopwatch.seconds()), path.string()));
    return model;
  }

  /// Without a folder the metrics take standard output, and the summary goes to standard error.
  Evaluation evaluate_into(const fs::path& folder, const Config& config,
                           const std::vector<Candidate>& candidates) {
    Evaluation evaluation = ddf::evaluate(device(), config, candidates, listeners());
    evaluation.command = arguments_.command_line;
    if (folder.empty()) {
      write_metrics("", evaluation);
      console_.note(summary_table(evaluation));
      return evaluation;
    }
    write_metrics(folder / "metrics.csv", evaluation);
    write_file(folder / "report.html", report_html(evaluation));
    write_file("", summary_table(evaluation));
    console_.note(fmt::format("wrote {} and {}", (folder / "metrics.csv").string(),
                              (folder / "report.html").string()));
    return evaluation;
  }

  static void require_figures(const Evaluation& evaluation, const std::vector<Candidate>& wanted) {
    for (const Candidate& candidate : wanted) {
      const auto result =
          std::ranges::find(evaluation.methods, candidate.label(), &MethodResult::label);
      if (!result->failure.empty())
        throw Error(fmt::format("{}: {}", result->label, result->failure));
    }
  }

  const Arguments& arguments_;
  Console console_;
  Profile profile_;
  std::optional<Device> device_;
};

}  // namespace

void execute(const Arguments& arguments) {
  protect_inputs(arguments);
  Invocation invocation(arguments);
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
