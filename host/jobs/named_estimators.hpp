// Makes estimators from the names that users type, and those that an evaluation adds.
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
bool names_a_model(const std::string& subject);

/// Makes estimators from variants such as "pf:particles=1e4".
std::vector<Estimator> classical_estimators(const std::vector<std::string>& variants,
                                            const Config& config);

/// Applies the overrides to the settings that a model's training left open. If they name a
/// classical method, it returns that method on the model's problem.
Estimator estimator_from(std::string label, TrainedModel model, const Document& overrides);

/// Loads the model files and then makes the variants, or the problem's baselines if there are
/// neither. A model keeps what it was trained with, except for the size of a lattice and for the
/// normaliser's keys among `overrides`.
std::vector<Estimator> named_estimators(const Config& config,
                                        const std::vector<std::string>& models,
                                        const std::vector<std::string>& variants,
                                        const Document& overrides);

std::vector<std::string> labels_of(const std::vector<Estimator>& estimators);

/// The reference filter and the filter that ignores the data, which every evaluation adds.
Estimator reference_for(const Config& config);
Estimator prior_for(const Config& config);

/// A filter built on another problem may be a study of misspecification, or a slip. Warns of it, or
/// throws an InputError if it cannot even read the sequences.
void check_fit(const Estimator& estimator, const Config& config, const Warn& warn);

}  // namespace ddf
