// One step of the Chapman–Kolmogorov equation, and Bayes' rule back across it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "baselines/grid/integral.hpp"

namespace ddf {

/// How many nats deep the tails of a density are followed closely, where the model is not linear.
constexpr double kDeepestNonlinear = 1e4;

/// The law of the state that follows a known one: a Gaussian, skewed as Unskewed says.
struct SkewedNormal {
  double mean = 0, sd = 0, skew = 0;
  double error = 0;  ///< A measure of how far the true law is from that.
};

/// The transition density of one step.
class StepLaw {
 public:
  StepLaw() = default;
  StepLaw(const StepLaw&) = delete;
  StepLaw& operator=(const StepLaw&) = delete;
  virtual ~StepLaw() = default;

  /// The law of the state after x. Nothing where the model has no value, or overflows.
  virtual std::optional<SkewedNormal> from(double x) = 0;
  /// Throws a DomainError if a formula is why `from` gives nothing at x.
  virtual void explain(double x) = 0;
  /// Cells need follow no detail of the law that is narrower than so many of its deviations.
  virtual double finest_detail() const { return 0; }
};

/// A density before and after one step.
class Transfer {
 public:
  /// Throws a GridFailure if the cells cannot follow the density.
  Transfer(std::shared_ptr<const GridDensity> before, StepLaw& law, const GridAccuracy& accuracy);

  const std::shared_ptr<const GridDensity>& after() const { return after_; }
  /// The log-share of the mass that the step did not send beyond all bounds. after() is the density
  /// of that share.
  double log_kept() const { return log_kept_; }
  std::size_t bytes() const;

  /// The density before the step, given rows that make `later` the density after it. The cells of
  /// `later` must be parts of those of after().
  GridDensity pull_back(const GridDensity& later) const;
  /// A draw of the state before the step, given the state after it.
  double draw_back(double later, double uniform) const { return forward_.draw({later}, uniform); }

 private:
  GridDensity push_forward() const;

  GridAccuracy accuracy_;
  std::shared_ptr<const GridDensity> before_;
  KernelIntegral forward_;
  double log_kept_;
  std::shared_ptr<const GridDensity> after_;
};

/// The steps from one row to the next.
using GridRoute = std::vector<std::shared_ptr<const Transfer>>;

}  // namespace ddf
