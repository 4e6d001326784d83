#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <map>

#include "core/base/nearest.hpp"
#include "host/settings/methods.hpp"

namespace ddf::cli {
namespace {

constexpr const char* kProblem = "A preset (see ddf info) or a problem file";
constexpr const char* kSubject = "A model file, or a preset or problem file for a classical method";

std::string trained_help() { return join(method_names(true)) + "; the first by default"; }

std::string classical_help() {
  return join(method_names(false)) + ", perhaps with settings: pf:particles=1e4,substeps=1";
}

std::string shell_word(const std::string& word) {
  const auto is_plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           std::string_view("-_./=:,+").find(static_cast<char>(letter)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char letter : word)
    quoted += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
  return quoted + "'";
}

template <class T>
void add_choice(CLI::App& app, const std::string& name, T& field,
                const std::map<std::string, T>& choices, const std::string& help) {
  app.add_option_function<std::string>(
         name, [&field, choices](const std::string& word) { field = choices.at(word); }, help)
      ->check(CLI::IsMember(choices));
}

void add_list(CLI::App& app, const std::string& name, std::vector<std::string>& field,
              const std::string& kind, const std::string& help) {
  app.add_option(name, field, help + " (repeatable)")->allow_extra_args(false)->type_name(kind);
}

void add_common_options(CLI::App& app, Arguments& arguments) {
  using enum DeviceChoice;
  add_list(app, "--set", arguments.assignments, "KEY=VALUE",
           "Change a setting; ddf info PROBLEM lists them");
  add_choice(app, "--budget", arguments.budget,
             {{"quick", Budget::kQuick}, {"paper", Budget::kPaper}},
             "Settings for minutes on a CPU (the default), or the paper's");
  app.add_option("--seed", arguments.seed, "The seed of all random numbers (default 0)");
  add_choice(app, "--device", arguments.device.choice,
             {{"auto", kAuto}, {"cpu", kCpu}, {"cuda", kCuda}},
             "By default the CPU, and a GPU for a long job that proves faster there");
  add_choice(app, "--precision", arguments.device.precision,
             {{"fp32", Precision::kFp32}, {"tf32", Precision::kTf32}},
             "The arithmetic of the networks' products on a GPU (default fp32)");
  app.add_option("--threads", arguments.device.threads, "By default one for each core")
      ->check(CLI::Range(1, 1024));
  app.add_flag("--profile", arguments.profile,
               "Print the time, GFLOP/s and GB/s of each operation");
  app.add_flag("-q,--quiet", arguments.quiet, "Print no progress; warnings still appear");
}

/// Declares the commands with their own options.
class Grammar {
 public:
  Grammar(CLI::App& app, Arguments& arguments) : app_(app), arguments_(arguments) {
    add_run();
    add_simulate();
    add_train();
    add_summaries(
        add_filtering("filter", "Means, deviations and the evidence, given observations"));
    add_smooth();
    add_forecast();
    add_fit();
    add_filtering("density", "The filtering density at points, given observations")
        .add_option("--points", arguments.points, "A table of states")
        ->required()
        ->type_name("FILE");
    add_evaluate();
    add_info();
    app_.add_subcommand("check", "Compare every kernel of the device with the CPU's");
  }

 private:
  CLI::App& add_with_problem(const std::string& name, const std::string& summary) {
    CLI::App& app = *app_.add_subcommand(name, summary);
    app.add_option("PROBLEM", arguments_.subject, kProblem)->required();
    return app;
  }

  CLI::Option* add_out(CLI::App& app, const std::string& kind, const std::string& help) {
    return app.add_option("-o,--out", arguments_.out, help)->type_name(kind);
  }

  /// Adds an option for a count, which takes 1e4 as well as 10000.
  template <class Count>
  static CLI::Option* add_count(CLI::App& app, const std::string& name, Count& count,
                                const std::string& help) {
    const auto take = [&count, name](double value) {
      if (value < 1 || value > 1e9 || value != std::floor(value))
        throw CLI::ValidationError(name, "expected a whole number from 1 to 1e9");
      count = static_cast<int>(value);
    };
    return app.add_option_function<double>(name, take, help)->type_name("COUNT");
  }

  CLI::Option* add_sequences(CLI::App& app) {
    return add_count(app, "--sequences", arguments_.sequences, "How many to simulate");
  }

  void add_summaries(CLI::App& app) {
    app.add_option("--report", arguments_.report, "A page that says whether to believe the result")
        ->type_name("FILE.html");
    app.add_option("--quantiles", arguments_.quantiles, "Add these, such as 0.05,0.95")
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("LEVELS");
  }

  void add_training_options(CLI::App& app) {
    app.add_option("--method", arguments_.method, trained_help());
    add_resuming(app);
  }

  void add_resuming(CLI::App& app) {
    app.add_flag("--resume", arguments_.resume, "Go on from the checkpoint of an interrupted run");
    app.add_option("--checkpoint-every", arguments_.checkpoint_seconds, "Default 15")
        ->type_name("SECONDS")
        ->check(CLI::NonNegativeNumber);
  }

  void add_run() {
    CLI::App& app = add_with_problem("run", "Train, evaluate beside the baselines, and report");
    add_training_options(app);
    add_sequences(app);
    add_out(app, "DIR", "For the model, metrics.csv and report.html (default ddf-out)");
  }

  void add_simulate() {
    CLI::App& app = add_with_problem("simulate", "Draw sequences of states and observations");
    add_sequences(app)->required();
    add_out(app, "FILE", "Standard output by default");
  }

  void add_train() {
    CLI::App& app = add_with_problem("train", "Train a deep filter");
    add_training_options(app);
    add_out(app, "MODEL", "A safetensors file")->required();
  }

  void add_observations(CLI::App& app) {
    app.add_option("OBSERVATIONS", arguments_.observations,
                   "A CSV or .npy file, or - for standard input")
        ->required();
    app.add_option("--method", arguments_.method, classical_help() + "; auto by default");
  }

  CLI::App& add_filtering(const std::string& name, const std::string& summary) {
    CLI::App& app = *app_.add_subcommand(name, summary);
    app.add_option("MODEL", arguments_.subject, kSubject)->required();
    add_observations(app);
    add_out(app, "FILE", "Standard output by default");
    return app;
  }

  void add_forecast() {
    CLI::App& app = add_filtering("forecast", "States and observations after the last row");
    add_count(app, "--steps", arguments_.steps, "How many of time.step to go on")->required();
    add_summaries(app);
  }

  void add_smooth() {
    CLI::App& app = add_filtering("smooth", "The state at each row, given all of the rows");
    add_summaries(app);
    add_count(app, "--draws", arguments_.draws, "Write so many whole trajectories instead")
        ->excludes("--quantiles");
  }

  void add_fit() {
    CLI::App& app = add_with_problem("fit", "Estimate the parameters that [fit] names");
    add_observations(app);
    add_count(app, "--starts", arguments_.starts, "How many starts the search takes (default 4)");
    app.add_flag("--posterior", arguments_.posterior, "Draw from the parameters' posterior");
    add_count(app, "--chains", arguments_.chains, "How many chains to run (default 4)")
        ->needs("--posterior");
    add_count(app, "--draws", arguments_.draws,
              "The draws of each chain; by default as many as R-hat and the ESS ask for")
        ->needs("--posterior");
    add_resuming(app);
    add_out(app, "DIR", "For estimates.csv, problem.toml and report.html")->required();
  }

  void add_evaluate() {
    CLI::App& app = add_with_problem("evaluate", "Compare filters on new sequences");
    add_list(app, "--model", arguments_.models, "MODEL", "A trained filter");
    add_list(app, "--method", arguments_.methods, "TEXT", classical_help());
    add_sequences(app);
    add_out(app, "DIR",
            "For metrics.csv and report.html; without it the metrics go to standard output");
  }

  void add_info() {
    CLI::App& app =
        *app_.add_subcommand("info", "List devices and presets, or print settings as TOML");
    app.add_option("PROBLEM", arguments_.subject, "A preset, a problem file or a model file");
    app.add_option("--method", arguments_.method, "Whose settings to show");
  }

  CLI::App& app_;
  Arguments& arguments_;
};

void reject_unknown_command(CLI::App& app, const std::string& word) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (word.starts_with('-') || std::ranges::find(names, word) != names.end()) return;
  throw InputError("unknown command '" + word + "'; did you mean '" + nearest_name(word, names) +
                   "'?");
}

}  // namespace

std::optional<Arguments> parse_arguments(int argc, const char* const* argv, bool aloud) {
  Arguments arguments{.command_line = "ddf"};
  for (int i = 1; i < argc; ++i) arguments.command_line += " " + shell_word(argv[i]);

  CLI::App app("Deep density filters: nonlinear Bayesian filtering on the CPU or a GPU.", "ddf");
  app.set_version_flag("--version", "ddf " DDF_VERSION);
  app.require_subcommand(1);
  // Commands inherit these two. The common options may then stand before or after the command.
  app.fallthrough();
  app.footer("Every command takes the options that ddf --help lists.");
  const Grammar grammar(app, arguments);
  add_common_options(app, arguments);
  if (argc > 1) reject_unknown_command(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    if (aloud) app.exit(request);
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    const std::string command =
        app.get_subcommands().empty() ? "" : app.get_subcommands().front()->get_name() + " ";
    throw InputError(std::string(error.what()) + "; see ddf " + command + "--help");
  }
  arguments.command = app.get_subcommands().front()->get_name();
  return arguments;
}

}  // namespace ddf::cli
