// A classical method or a trained model, as the jobs take it.
#pragma once

#include <memory>
#include <string>

#include "core/filter.hpp"
#include "host/training/trained_model.hpp"

namespace ddf {

/// Runs a trained model's filter on data in the user's coordinates, with no classical filter to
/// fall back on. The arguments must outlive it.
std::unique_ptr<Filter> make_trained_filter(Backend& backend, const TrainedModel& model);

/// A method with all that it needs, from which filters are made: one for each worker.
class Estimator {
 public:
  /// A classical method, which `auto` chooses if the config names none. Throws an InputError for
  /// one that has to be trained.
  Estimator(std::string label, Config config);
  Estimator(std::string label, TrainedModel model);

  const std::string& label() const { return label_; }
  /// A line that tells the user what `auto` took and why. It is empty for a method that was named.
  const std::string& choice() const { return choice_; }
  const Config& config() const { return model_->config; }
  /// The problem in the user's coordinates.
  const Problem& problem() const { return config().stated(); }
  /// The time steps with which a classical method starts.
  const Integration& integration() const { return integration_; }
  /// For a classical method, the model holds only the config.
  const TrainedModel& model() const { return *model_; }
  const std::vector<LossRecord>& losses() const { return model_->losses; }

  /// The estimator and the back end must outlive the filter.
  std::unique_ptr<Filter> make_filter(Backend& backend) const;
  /// Roughly the memory that one filter takes, where that can be large.
  std::size_t bytes() const;

 private:
  std::string label_, choice_;
  std::shared_ptr<const TrainedModel> model_;
  Integration integration_;
};

}  // namespace ddf
