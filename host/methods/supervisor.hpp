// A network answers anything, and is right only near what it was trained on. This finds the
// sequences that lie elsewhere, and has a classical filter for them.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "host/methods/estimator.hpp"
#include "host/methods/familiar_range.hpp"

namespace ddf {

/// The first reason not to believe a trained filter on a sequence.
struct Doubt {
  std::size_t row = 0;
  Warning cause;
};

/// The sequences that are in doubt, by their numbers.
using Doubts = std::map<Index, Doubt>;

/// One supervisor may be used from several threads.
class Supervisor {
 public:
  /// The estimator must be a trained one, and must outlive the supervisor.
  explicit Supervisor(const Estimator& trained) : trained_(trained), range_(trained.model()) {}

  /// The trained filter, which adds to the doubts as it goes. All arguments must outlive it.
  std::unique_ptr<Filter> make_filter(Backend& backend, Doubts& doubts) const;

  /// The most exact classical method for the same problem.
  const Estimator& substitute() const;
  /// The warning that tells a user of the change.
  Warning announce(const Doubt& doubt) const;

 private:
  const Estimator& trained_;
  FamiliarRange range_;
  mutable std::once_flag chosen_;
  mutable std::optional<Estimator> substitute_;
};

}  // namespace ddf
