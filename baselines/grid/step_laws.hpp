// The law of one step of a model of one state, for each kind of model.
#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "baselines/grid/transfer.hpp"
#include "models/linear_step.hpp"
#include "models/stepping/transition.hpp"

namespace ddf {

/// A step that goes further counts as an overflow.
constexpr double kLargestState = 1e30;

/// The step of a linear model, which is exact across any gap.
class LinearLaw final : public StepLaw {
 public:
  explicit LinearLaw(const LinearStep& step) : step_(step) {}

  std::optional<SkewedNormal> from(double x) override;
  void explain(double /*x*/) override {}

 private:
  const LinearStep& step_;
};

/// One application of a map with Gaussian noise.
class MapLaw final : public StepLaw {
 public:
  MapLaw(const Problem& problem, Context context);

  std::optional<SkewedNormal> from(double x) override;
  void explain(double x) override { model_.check_motion({&x, 1}); }

 private:
  LocalModel model_;
  const Program& curves_;
  std::vector<double> uniforms_, slots_;
};

/// A step of a diffusion, by Runge and Kutta's rule on the equations of its first three cumulants.
/// The drift is averaged across the law, so that a step sees a jump or a bend that its mean passes
/// by.
class DiffusionLaw final : public StepLaw {
 public:
  /// `typical` is a state at which the rule is checked against a forcing. `is_abrupt` says that the
  /// motion jumps in the state, or turns so steeply that it might as well.
  DiffusionLaw(const Problem& problem, const InputPath& path, double start, double duration,
               double typical, bool is_abrupt);

  /// Remembers its answers. A model that ignores the time and the inputs can so use one law for all
  /// its steps of this length.
  std::optional<SkewedNormal> from(double x) override;
  void explain(double x) override;
  double finest_detail() const override { return is_abrupt_ ? 1.5 : 0; }

 private:
  /// The mean, the variance, the third cumulant; then, each summed over the step, the drift's
  /// departure from a line, its slope, and its cubic term, which makes a kurtosis.
  using Cumulants = std::array<double, 6>;
  struct Rates {
    Cumulants of;
    double slope, fastest;
  };

  void take_substeps(double start, int substeps);
  /// The program's uniforms at some share of a substep, which is counted through all subintervals.
  const std::vector<double>& uniforms_at(std::size_t substep, double share);
  std::span<const double> curves(const std::vector<double>& uniforms, double x);
  Rates rates(const std::vector<double>& uniforms, const Cumulants& now, double step);
  /// Integrates over a part of a substep, of which the share `left` remains. Returns the share it
  /// took.
  double advance(std::size_t substep, double step, double left, bool is_stiff, Cumulants& now);
  std::optional<SkewedNormal> follow(double x);

  const Problem& problem_;
  const InputPath& path_;
  Transition steps_;
  std::vector<Subinterval> subintervals_;
  double duration_;
  bool is_abrupt_;
  std::vector<std::array<double, 2>> cubature_;  ///< Points of a standard normal law, and weights.
  std::vector<double> slots_;
  /// The uniforms at the start, the middle and the end of each substep, or of the first alone if
  /// they never change.
  std::vector<std::array<std::vector<double>, 3>> stages_;
  std::vector<double> between_;
  std::unordered_map<double, std::optional<SkewedNormal>> known_;
  double outside_ = NAN;  ///< The latest mean at which the model had no value.
};

}  // namespace ddf
