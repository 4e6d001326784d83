// Training, fitting and evaluating.
#include "host/execution/cancellable.hpp"
#include "host/jobs/named_estimators.hpp"
#include "host/jobs/run.hpp"
#include "host/report/data_report.hpp"
#include "host/report/report.hpp"
#include "python/bindings/arrays.hpp"
#include "python/bindings/watch.hpp"

namespace ddf::python {
namespace {

namespace fs = std::filesystem;

TrainedModel train_on(const Device& device, const Config& config, const fs::path& path, bool resume,
                      const Listeners& listeners) {
  return train_to_file(cancellable(device, listeners), config,
                       {.model = path, .resume = resume, .listeners = listeners});
}

Estimator train(const StatedProblem& problem, const Device& device, nb::handle progress,
                const fs::path& path, bool resume) {
  return Watch(progress, "training").run([&](const Listeners& listeners) {
    if (!problem.config.settings.is_trained())
      throw InputError(problem.config.settings.method->name +
                       " is a classical filter, and needs no training");
    return Estimator("", train_on(device, problem.config, path, resume, listeners));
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
  fields["profile"] = nb::make_tuple(array_of(own.profile_values), array_of(own.profile_heights));
  fields["draws"] = own.draws.empty() ? nb::none() : padded(own.draws, 1, 1);
  return fields;
}

nb::dict fit(const Estimator& estimator, const Sequences& data, const Device& device,
             nb::handle progress, const FitJob& job, const std::optional<fs::path>& folder) {
  const FitResult found = Watch(progress, "fitting").run([&](const Listeners& listeners) {
    FitResult own =
        fit_to_folder(folder.value_or(""), device, estimator, data.all, job, {}, listeners);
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
  result["problem"] = StatedProblem::of(found.problem);
  return result;
}

/// The rows of metrics.csv, and the summary.
nb::tuple published(const Evaluation& evaluation) {
  nb::list rows;
  for (const MethodResult& method : evaluation.methods) {
    for (const Metric& metric : method.metrics) {
      const auto add = [&](double time, const Statistic& own) {
        rows.append(nb::make_tuple(text_of(method.label), metric.name, time, own.value,
                                   own.error.value_or(NAN)));
      };
      for (std::size_t k = 0; k < metric.by_time.size(); ++k)
        add(evaluation.times[k], metric.by_time[k]);
      add(NAN, metric.overall);
    }
  }
  return nb::make_tuple(rows, text_of(summary_table(evaluation)));
}

Evaluation finished(Evaluation evaluation, const std::optional<fs::path>& folder,
                    const Words& needed) {
  if (folder) write_report_folder(*folder, evaluation);
  require_figures(evaluation, needed);
  return evaluation;
}

nb::tuple evaluate_methods(const StatedProblem& problem, const Device& device, nb::handle progress,
                           const Words& models, const Words& methods,
                           const std::optional<fs::path>& folder) {
  return published(Watch(progress, "evaluating").run([&](const Listeners& listeners) {
    const auto estimators = named_estimators(problem.config, models, methods, problem.document);
    if (folder) prepare_report_folder(*folder, inputs_of(problem.config, estimators));
    return finished(evaluate(cancellable(device, listeners), problem.config, estimators, listeners),
                    folder, labels_of(estimators));
  }));
}

nb::tuple train_and_evaluate(const StatedProblem& problem, const Device& device,
                             nb::handle progress, const std::string& method, const fs::path& folder,
                             bool resume) {
  return published(
      Watch(progress, "training, then evaluating").run([&](const Listeners& listeners) {
        RunJob job{.own = problem.config_for(method)};
        job.common = problem.config_for(job.own.settings.method->name);
        job.label = method.empty() ? job.own.settings.method->name : method;
        job.prepare = [&] { prepare_report_folder(folder, inputs_of(job.own)); };
        job.train = [&](const Config& config) {
          return train_on(device, config, folder / "model.safetensors", resume, listeners);
        };
        return finished(run(cancellable(device, listeners), job, listeners), folder, {job.label});
      }));
}

}  // namespace

void bind_studies(nb::module_& module) {
  using nb::arg;
  nb::class_<FitJob>(module, "FitJob")
      .def(
          "__init__",
          [](FitJob* self, int starts, bool posterior, int chains, std::optional<int> draws,
             bool resume) {
            new (self) FitJob{starts, posterior, chains, draws, {.resume = resume}};
          },
          arg(), arg(), arg(), arg().none(), arg());
  module.def("train", train, arg(), arg(), arg().none(), arg(), arg());
  module.def("fit", fit, arg(), arg(), arg(), arg().none(), arg(), arg().none());
  module.def("evaluate", evaluate_methods, arg(), arg(), arg().none(), arg(), arg(), arg().none());
  module.def("run", train_and_evaluate, arg(), arg(), arg().none(), arg(), arg(), arg());
}

}  // namespace ddf::python
