// The methods of an evaluation.
#pragma once

#include <string>
#include <vector>
#include "host/methods/estimator.hpp"

namespace ddf {

/// From variants such as "pf:particles=1e4".
std::vector<Estimator> classical_estimators(const std::vector<std::string>& variants,
                                            const Config& config);

/// The model files and then the variants, or the problem's baselines if there are neither. A model
/// keeps what it was trained with, except for the size of a lattice and for the normaliser's keys
/// among `overrides`.
std::vector<Estimator> named_estimators(const Config& config,
                                        const std::vector<std::string>& models,
                                        const std::vector<std::string>& variants,
                                        const Document& overrides);

std::vector<std::string> labels_of(const std::vector<Estimator>& estimators);

/// The two that every evaluation adds.
Estimator reference_for(const Config& config);
Estimator prior_for(const Config& config);

/// A filter built on another problem may be a study of misspecification, or a slip. Warns of it, or
/// throws an InputError if it cannot even read the sequences.
void check_fit(const Estimator& estimator, const Config& config, const Warn& warn);

}  // namespace ddf
