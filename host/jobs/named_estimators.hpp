// Makes estimators from the names that users type. An estimator is a filtering method with its
// problem and settings, and a model here is a trained filter.
#pragma once

#include <string>
#include <vector>

#include "core/sequence.hpp"
#include "host/files/io/outputs.hpp"
#include "host/methods/estimator.hpp"

namespace ddf {

/// The files that a job reads: the problem file or the model, inputs.file, and tables.
Paths inputs_of(const Config& config, std::span<const Sequence> sequences = {});
Paths inputs_of(const Config& config, std::span<const Estimator> estimators);

/// Whether a name that a user typed is that of a model file, and not of a preset or a problem file.
bool is_model_file(const std::string& subject);

/// Makes untrained estimators from variants, which are methods with options: "pf:particles=1e4".
std::vector<Estimator> classical_estimators(const std::vector<std::string>& variants,
                                            const Config& config);

/// Applies the overrides to the settings that a model's training left open. If they name a
/// classical method, it returns that method on the model's problem.
Estimator estimator_from(std::string label, TrainedModel model, const Document& overrides);

/// Loads the model files and then makes the variants, or the problem's baselines if there are
/// neither. A model keeps its settings, except that the `normalizer.*` keys of `overrides` apply,
/// and that a network whose weights are shared round a ring of states takes the size in `config`.
std::vector<Estimator> named_estimators(const Config& config,
                                        const std::vector<std::string>& models,
                                        const std::vector<std::string>& variants,
                                        const Document& overrides);

std::vector<std::string> labels_of(const std::vector<Estimator>& estimators);

/// The reference filter and the filter that ignores the data, which every evaluation adds.
Estimator reference_for(const Config& config);
Estimator prior_for(const Config& config);

/// Warns if the estimator was made for another problem, which may be a study of misspecification.
/// Throws an InputError if its dimensions differ, or if both its preset and its drift do.
void check_same_problem(const Estimator& estimator, const Config& config, const Warn& warn);

}  // namespace ddf
