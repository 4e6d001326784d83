#include "host/jobs/run.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <string>
#include <utility>
#include <vector>
#include "host/jobs/named_estimators.hpp"
#include "host/settings/methods.hpp"

namespace ddf {

Evaluation run(const Device& device, const RunJob& job, const Listeners& listeners) {
  require_fit(*job.own.settings.method, job.own.problem);
  std::vector<std::string> baselines = job.common.settings.evaluate.baselines;
  std::erase(baselines, job.label);
  std::vector<Estimator> estimators = classical_estimators(baselines, job.common);
  // The method to be trained may be the one that the others are paired with.
  Config beforehand = job.common;
  if (beforehand.settings.evaluate.versus == job.label) beforehand.settings.evaluate.versus.clear();
  check_line_up(device, beforehand, estimators);
  job.prepare();
  estimators.insert(estimators.begin(), job.own.settings.is_trained()
                                            ? Estimator(job.label, job.train(job.own))
                                            : Estimator(job.label, job.own));
  return evaluate(device, job.common, std::move(estimators), listeners);
}

void require_figures(const Evaluation& evaluation, const std::vector<std::string>& labels) {
  for (const MethodResult& result : evaluation.methods) {
    if (!result.failure.empty() && std::ranges::count(labels, result.label) > 0)
      throw Error(fmt::format("{}: {}", result.label, result.failure));
  }
}

}  // namespace ddf
