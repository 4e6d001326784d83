#include <cmath>

#include "core/algebra/decompositions.hpp"
#include "core/algebra/random_draws.hpp"
#include "core/algebra/vectors.hpp"
#include "optim/markov_chain.hpp"

namespace ddf::optim {
namespace {

constexpr Index kDegreesOfFreedom = 5;

class Metropolis {
 public:
  // Laplace's approximation weighs the modes. It may be far off, so each gets a share in any case.
  Metropolis(const Objective& log_density, std::span<const Mode> modes, std::uint32_t number)
      : log_density_(log_density),
        random_({log_density.seed, Purpose::kFit, 2 + number}),
        replicate_(std::uint64_t{2 + number} << 32),
        size_(std::ssize(modes.front().point)) {
    for (const Mode& mode : modes) {
      components_.push_back({mode.point, triangular_root(mode.axes)});
      weights_.push_back(mode.value + log_determinant(components_.back().factor));
    }
    const double log_total = log_of_sum(weights_);
    for (double& weight : weights_)
      weight = 0.8 * std::exp(weight - log_total) + 0.2 / static_cast<double>(modes.size());
    const Component& first = components_[number % modes.size()];
    current_ = {first.centre, log_density(first.centre, replicate_++)};
    try_move(first.centre + 1.5 * first.factor * normals(size_), HUGE_VAL);
  }

  const Point& point() const { return current_.point; }

  std::size_t mode_of(const Point& point) const {
    if (components_.size() == 1) return 0;
    const Point logs = log_proposals(point);
    return std::ranges::max_element(logs) - logs.begin();
  }

  void step() {
    const bool jumps = random_.uniform() < jump_share_;
    Acceptance& tally = jumps ? jumps_ : walks_;
    tally.tried += 1;
    if (jumps ? jump() : walk()) tally.accepted += 1;
  }

  /// Learns the shape of each mode, and how often to jump.
  void warm_up(Index steps) {
    for (Index k = 0; k < steps; ++k) {
      step();
      adapt(components_[mode_of(point())]);
    }
    const double jumping = jumps_.accepted / jumps_.tried;
    const double walking = walks_.accepted / walks_.tried;
    jump_share_ =
        std::clamp(jumping / (jumping + walking), components_.size() > 1 ? 0.5 : 0.1, 0.8);
  }

 private:
  struct Component {
    Point centre;
    Matrix factor;  ///< The lower triangular root of its scale matrix.
    double visits = 0;
  };
  struct Acceptance {
    double tried = 1, accepted = 0.5;
  };

  Point normals(Index count) {
    Point z(count);
    for (double& value : z) value = random_.normal();
    return z;
  }

  /// The weighted log-density of each component of the mixture, up to a common constant.
  Point log_proposals(const Point& point) const {
    const auto power = static_cast<double>(kDegreesOfFreedom + size_) / 2;
    Point logs;
    for (const Component& own : components_) {
      const Matrix z = solve_lower(own.factor, Matrix::column(point - own.centre));
      logs.push_back(std::log(weights_[logs.size()]) - log_determinant(own.factor) -
                     power * std::log1p(squared_length(z.values()) / kDegreesOfFreedom));
    }
    return logs;
  }

  // The current point keeps the noisy value that it was accepted with.
  bool try_move(const Point& proposal, double log_hastings_ratio) {
    const double value = log_density_(proposal, replicate_++);
    if (!(std::log(random_.uniform()) < value - current_.value + log_hastings_ratio)) return false;
    current_ = {proposal, value};
    return true;
  }

  // The walk is symmetric only while it keeps one mode's shape, so it may not leave that mode.
  bool walk() {
    const std::size_t here = mode_of(point());
    const double scale = 2.38 / std::sqrt(static_cast<double>(size_));
    const Point proposal = point() + scale * components_[here].factor * normals(size_);
    return mode_of(proposal) == here && try_move(proposal, 0);
  }

  bool jump() {
    const Component& chosen = components_[random_.choice(weights_)];
    const double scale = std::sqrt(kDegreesOfFreedom / squared_length(normals(kDegreesOfFreedom)));
    const Point proposal = chosen.centre + scale * chosen.factor * normals(size_);
    return try_move(proposal,
                    log_of_sum(log_proposals(point())) - log_of_sum(log_proposals(proposal)));
  }

  /// Haario's recursion, on the factor. Laplace's approximation counts as some earlier visits.
  void adapt(Component& own) const {
    const double share = 1 / (++own.visits + 20 * static_cast<double>(size_));
    const Point offset = point() - own.centre;
    own.centre = own.centre + share * offset;
    const Matrix both = side_by_side(own.factor, Matrix::column(std::sqrt(share) * offset));
    own.factor = std::sqrt(1 - share) * triangular_root(both);
  }

  const Objective& log_density_;
  HostRandom random_;
  std::uint64_t replicate_;
  Index size_;
  std::vector<Component> components_;
  std::vector<double> weights_;
  Evaluation current_;
  double jump_share_ = 0.5;
  Acceptance walks_, jumps_;
};

}  // namespace

MarkovChain run_metropolis(const Objective& log_density, std::span<const Mode> modes, Index number,
                           Index warm_up, Index draws) {
  Metropolis sampler(log_density, modes, static_cast<std::uint32_t>(number));
  sampler.warm_up(warm_up);
  MarkovChain result;
  for (Index draw = 0; draw < draws; ++draw) {
    sampler.step();
    result.draws.push_back(sampler.point());
    result.modes.push_back(sampler.mode_of(sampler.point()));
  }
  return result;
}

}  // namespace ddf::optim
