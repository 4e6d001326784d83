// Simulating, reading, training, fitting and evaluating.
#include <fmt/core.h>

#include "api/internals.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/simulate.hpp"

namespace ddf::api {
namespace {

void train_with(const Problem& problem, const std::string& method,
                const std::filesystem::path& model, bool resume, const Options& options) {
  train_to_file(device_of(options), Access::data(problem).config_for(method),
                {.model = model, .resume = resume, .listeners = listeners_of(options)});
}

std::vector<Result> results_of(const Evaluation& evaluation) {
  if (!evaluation.failure.empty()) throw Error(evaluation.failure);
  std::vector<Result> results;
  for (const MethodResult& method : evaluation.methods) {
    for (const Metric& metric : method.metrics)
      results.push_back({method.label, metric.name, metric.overall.value, metric.overall.error});
  }
  return results;
}

DeviceChoice device_named(const std::string& name) {
  if (name == "auto") return DeviceChoice::kAuto;
  if (name == "cpu") return DeviceChoice::kCpu;
  if (name == "cuda") return DeviceChoice::kCuda;
  throw InputError(fmt::format("the device '{}' is none of auto, cpu and cuda", name));
}

}  // namespace

Listeners listeners_of(const Options& options, const std::string& stage) {
  Listeners listeners{.warn = options.warn, .should_stop = options.cancel};
  if (!listeners.warn)
    listeners.warn = [](const std::string& text) {
      fmt::print(stderr, "ddf: warning: {}\n", text);
    };
  if (!options.progress) return listeners;
  listeners.tally = [progress = options.progress, stage](Index done, Index total) {
    progress(stage, static_cast<double>(done) / static_cast<double>(total));
  };
  listeners.training = [progress = options.progress](const TrainingStatus& status) {
    progress("train", status.done);
  };
  listeners.fitting = [progress = options.progress](const FitStatus& status) {
    progress("fit: " + status.stage, status.done);
  };
  return listeners;
}

DeviceOptions device_options(const Options& options) {
  constexpr int kMostThreads = 1024;
  if (options.threads < 0 || options.threads > kMostThreads) {
    throw InputError(
        fmt::format("threads must be from 0 to {}, not {}", kMostThreads, options.threads));
  }
  return {.choice = device_named(options.device), .threads = options.threads};
}

Device device_of(const Options& options) {
  return open_device(device_options(options), listeners_of(options).warn);
}

std::vector<Sequence> simulate(const Problem& problem, int count, const Options& options) {
  const Config& config = Access::data(problem).config;
  const Device device = device_of(options);
  std::vector<Sequence> all;
  simulate_sequences(*device.make_backend(device.threads), config, count,
                     listeners_of(options, "simulate"), [&](ddf::Sequence sequence) {
                       all.push_back(published(std::move(sequence), config.problem));
                     });
  return all;
}

std::vector<Sequence> read_observations(const Problem& problem, const std::filesystem::path& path,
                                        const Options& options) {
  const ddf::Problem& own = Access::data(problem).config.problem;
  std::vector<Sequence> all;
  for (ddf::Sequence& sequence : read_sequences(path, own, listeners_of(options).warn))
    all.push_back(published(std::move(sequence), own));
  return all;
}

void train(const Problem& problem, const std::string& method, const std::filesystem::path& model,
           const Options& options) {
  train_with(problem, method, model, false, options);
}

void resume(const Problem& problem, const std::string& method, const std::filesystem::path& model,
            const Options& options) {
  train_with(problem, method, model, true, options);
}

Fit fit(const Problem& problem, const std::vector<Sequence>& sequences, const Fitting& fitting,
        const Options& options) {
  const Estimator estimator = estimator_for_fit(Access::data(problem).config_for(fitting.method));
  const FitJob job{fitting.starts,
                   fitting.posterior,
                   fitting.chains,
                   fitting.draws == 0 ? std::nullopt : std::optional(fitting.draws),
                   {.resume = fitting.resume}};
  const Listeners listeners = listeners_of(options, "fit: checking the estimates");
  FitResult found = fit_to_folder(fitting.folder, device_of(options), estimator,
                                  taken_in(sequences, estimator.problem()), job, {}, listeners);
  if (!found.converged()) listeners.warn(found.failure);
  Fit result{{},
             found.log_evidence,
             found.monte_carlo_error,
             found.converged(),
             Access::problem_of(StatedProblem(found.problem))};
  for (ParameterEstimate& own : found.parameters) {
    result.parameters.push_back({own.name, own.value, own.error, own.monte_carlo_error, own.low,
                                 own.high, own.rhat, own.ess, std::move(own.draws)});
  }
  return result;
}

std::vector<Result> evaluate(const Problem& problem, const Comparison& comparison,
                             const Options& options) {
  const auto& data = Access::data(problem);
  const std::vector<Estimator> estimators =
      named_estimators(data.config, {comparison.models.begin(), comparison.models.end()},
                       comparison.methods, data.document);
  return results_of(evaluate_to_folder({comparison.folder}, device_of(options), data.config,
                                       estimators, listeners_of(options, "evaluate")));
}

std::vector<Result> train_and_evaluate(const Problem& problem, const std::string& method,
                                       const std::filesystem::path& folder,
                                       const Options& options) {
  return results_of(run_to_folder(device_of(options), Access::data(problem).run_job(method, folder),
                                  listeners_of(options, "evaluate")));
}

}  // namespace ddf::api
