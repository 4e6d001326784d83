// The plan of a guided proposal: the likeliest path to the observation, and the feedback around it.
#include <cmath>
#include <ranges>
#include <utility>

#include "baselines/particle/guided_proposal.hpp"
#include "core/algebra/vectors.hpp"
#include "models/domain.hpp"

namespace ddf {
namespace {

/// Gauss and Newton's method on the start and the noise of one path.
class Planner {
 public:
  Planner(const Gap& gap, const InputPath& path, const LocalModel& sensors, const Present& present)
      : gap_(gap),
        sensors_(sensors),
        present_(present),
        d_(std::ssize(gap.mean)),
        channels_(gap.steps.program().channels),
        start_(Matrix::column(gap.mean)) {
    const bool timed = gap.steps.is_timed(path);
    for (const Subinterval& subinterval : gap.subintervals) {
      for (int n = 0; n < subinterval.count; ++n) {
        stages_.push_back(
            {{subinterval.time(n), subinterval.step, 1, subinterval.constants},
             timed || n == 0 ? gap.steps.uniforms(path, subinterval, n) : stages_.back().uniforms,
             start_,
             Matrix(channels_, 1),
             Matrix(channels_, d_)});
      }
    }
  }

  std::optional<ProposalPlan> run() {
    constexpr int kMostRounds = 6;
    const bool linear = gap_.steps.problem().traits().linear();
    forward_pass();
    for (int round = 1; backward_pass(); ++round) {
      const Matrix before = end_;
      forward_pass();
      if (!end_.is_finite()) break;
      const Matrix moved = whitened_sensor_ * (end_ - before);
      if (linear || round == kMostRounds || squared_length(moved.values()) < 1) return plan();
    }
    return std::nullopt;
  }

 private:
  /// The noise's mean is `noise` + gain · (x − `state`).
  struct Stage {
    Subinterval subinterval;
    std::vector<double> uniforms;
    Matrix state, noise, gain, factor;
  };

  Matrix step(const Stage& stage, const Matrix& state, const Matrix& noise) const {
    const Matrix increments = std::sqrt(gap_.steps.increment_variance(stage.subinterval)) * noise;
    return Matrix::column(
        gap_.steps.substep(stage.subinterval, stage.uniforms, state.values(), increments.values()));
  }

  /// Takes the noise's means from the start, and makes that the path.
  void forward_pass() {
    end_ = start_;
    for (Stage& stage : stages_) {
      stage.noise = stage.noise + stage.gain * (end_ - stage.state);
      stage.state = std::exchange(end_, step(stage, end_, stage.noise));
    }
  }

  /// The substep's slopes in the state, and beside them those in the noise.
  Matrix slopes(const Stage& stage, const Matrix& next) const {
    Matrix result(d_, d_ + channels_);
    for (Index k = 0; k < result.columns(); ++k) {
      Matrix state = stage.state;
      Matrix noise = stage.noise;
      double& entry = k < d_ ? state(k, 0) : noise(k - d_, 0);
      const double change = k < d_ ? 1e-4 * gap_.sd[k] + 1e-8 * std::abs(entry) + 1e-12 : 0.01;
      entry += change;
      result.set_block(0, k, 1 / change * (step(stage, state, noise) - next));
    }
    return result;
  }

  /// Going back from the end, the observation is residual = sensor · (x − state) + an error of
  /// covariance `spread`, which gathers the noise of the later substeps.
  bool backward_pass() {
    const auto [expected, jacobian] = sensors_.linearize_observation(std::as_const(end_).values());
    Matrix sensor = jacobian.pick_rows(present_.indices);
    Matrix residual = present_.innovations(gap_.steps.problem().traits(), expected);
    Matrix spread = present_.block_of(sensors_.noise(std::as_const(end_).values()));
    std::optional<Cholesky> root = Cholesky::of(spread);
    if (!root) return false;
    whitened_sensor_ = root->whiten(sensor);
    const Matrix* next = &end_;
    for (Stage& stage : stages_ | std::views::reverse) {
      const Matrix both = sensor * slopes(stage, *std::exchange(next, &stage.state));
      const Matrix effect = both.block(0, d_, both.rows(), channels_);
      sensor = both.block(0, 0, both.rows(), d_);
      residual = residual + effect * stage.noise;
      spread = spread + effect * effect.transposed();
      if (!find_noise_factor(stage, root->whiten(effect))) return false;
      root = Cholesky::of(spread);
      if (!root) return false;
      const Matrix gain = root->solve(effect).transposed();
      stage.noise = gain * residual;
      stage.gain = -1 * (gain * sensor);
    }
    return choose_start(sensor, residual, spread);
  }

  /// The covariance of the noise given the observation is (I + Eᵀ E)⁻¹, for its whitened effect E.
  bool find_noise_factor(Stage& stage, const Matrix& whitened_effect) const {
    const Matrix identity = Matrix::identity(channels_);
    const auto precision = Cholesky::of(identity + whitened_effect.transposed() * whitened_effect);
    const auto covariance = precision ? Cholesky::of(precision->solve(identity)) : std::nullopt;
    if (covariance) stage.factor = covariance->factor();
    return covariance.has_value();
  }

  /// Kalman's update of the particles' mean gives the path's start.
  bool choose_start(const Matrix& sensor, const Matrix& residual, const Matrix& spread) {
    const Matrix mean = Matrix::column(gap_.mean);
    const Matrix sd = Matrix::diagonal(gap_.sd);
    const Matrix cross = sd * (sd * sensor.transposed());
    innovations_ = residual + sensor * (start_ - mean);
    total_ = spread + sensor * cross;
    const auto root = Cholesky::of(total_);
    if (root) start_ = mean + cross * root->solve(innovations_);
    return root.has_value();
  }

  ProposalPlan plan() const {
    ProposalPlan result{{}, end_.values(), innovations_.values(), total_.diagonal_entries()};
    for (const Stage& stage : stages_) {
      result.substeps.push_back(
          {stage.subinterval, stage.state.values(),
           side_by_side(side_by_side(stage.noise, stage.gain), stage.factor)});
    }
    return result;
  }

  const Gap& gap_;
  const LocalModel& sensors_;
  const Present& present_;
  Index d_, channels_;
  std::vector<Stage> stages_;
  Matrix start_, end_, whitened_sensor_, innovations_, total_;
};

}  // namespace

std::optional<ProposalPlan> plan_proposal(const Gap& gap, const InputPath& path,
                                          const LocalModel& sensors, const Present& present) {
  try {
    return Planner(gap, path, sensors, present).run();
  } catch (const DomainError&) {
    return std::nullopt;  // The path has left a domain that the particles may well keep to.
  }
}

}  // namespace ddf
