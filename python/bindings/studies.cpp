// Training, fitting and evaluating.
#include "host/execution/cancellable.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/report/report.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

namespace fs = std::filesystem;

Estimator train(const StatedProblem& problem, const Device& device, nb::handle progress,
                const fs::path& path, bool resume) {
  return Watch(progress, "training").run([&](const Listeners& listeners) {
    if (!problem.config.settings.is_trained())
      throw InputError(problem.config.settings.method->name +
                       " is a classical filter, and needs no training");
    const TrainingJob job{.model = path, .resume = resume, .listeners = listeners};
    return Estimator("", train_to_file(cancellable(device, listeners), problem.config, job));
  });
}

nb::dict fields_of(const ParameterEstimate& own) {
  nb::dict fields;
  fields["name"] = own.name;
  fields["estimate"] = own.value;
  for (const auto& [name, value] : {std::pair{"stderr", own.error},
                                    {"mc_error", own.monte_carlo_error},
                                    {"lower", own.low},
                                    {"upper", own.high},
                                    {"rhat", own.rhat},
                                    {"ess", own.ess}})
    fields[name] = value.value_or(NAN);
  fields["profile"] =
      nb::make_tuple(array_of(own.profile_values), array_of(own.profile_log_likelihoods));
  fields["draws"] = own.draws;
  return fields;
}

/// `draws` is zero for as many as it takes the chains to mix.
nb::dict fit(const Estimator& estimator, const Sequences& data, const Device& device,
             nb::handle progress, const fs::path& folder, int starts, bool posterior, int chains,
             int draws, bool resume) {
  const FitJob job{starts,
                   posterior,
                   chains,
                   draws == 0 ? std::nullopt : std::optional(draws),
                   {.resume = resume}};
  const FitResult found = Watch(progress, "fitting").run([&](const Listeners& listeners) {
    FitResult own = fit_to_folder(folder, device, estimator, data.all, job, {}, listeners);
    if (!own.converged()) listeners.warn(own.failure);
    return own;
  });
  nb::list parameters;
  for (const ParameterEstimate& own : found.parameters) parameters.append(fields_of(own));
  nb::dict result;
  result["parameters"] = parameters;
  result["log_evidence"] = found.log_evidence;
  result["mc_error"] = found.monte_carlo_error.value_or(NAN);
  result["converged"] = found.converged();
  result["table"] = fit_table(found);
  result["problem"] = StatedProblem(found.problem);
  return result;
}

/// The rows of metrics.csv, and the summary.
nb::tuple published(const Evaluation& evaluation) {
  if (!evaluation.failure.empty()) throw Error(evaluation.failure);
  nb::list rows;
  for (const auto& [method, metric, time, own] : metric_rows(evaluation)) {
    rows.append(nb::make_tuple(text_of(method), text_of(metric), time.value_or(NAN), own.value,
                               own.error.value_or(NAN)));
  }
  return nb::make_tuple(rows, text_of(summary_table(evaluation)));
}

nb::tuple evaluate_methods(const StatedProblem& problem, const Device& device, nb::handle progress,
                           const Words& models, const Words& methods, const fs::path& folder) {
  return published(Watch(progress, "evaluating").run([&](const Listeners& listeners) {
    return evaluate_to_folder({folder}, cancellable(device, listeners), problem.config,
                              named_estimators(problem.config, models, methods, problem.document),
                              listeners);
  }));
}

nb::tuple train_and_evaluate(const StatedProblem& problem, const Device& device,
                             nb::handle progress, const std::string& method, const fs::path& folder,
                             bool resume) {
  return published(
      Watch(progress, "training, then evaluating").run([&](const Listeners& listeners) {
        RunJob job = problem.run_job(method, folder);
        job.resume = resume;
        return run_to_folder(cancellable(device, listeners), job, listeners);
      }));
}

}  // namespace

void bind_studies(nb::module_& module) {
  module.def("train", train);
  module.def("fit", fit);
  module.def("evaluate", evaluate_methods);
  module.def("run", train_and_evaluate);
}

}  // namespace ddf::python
