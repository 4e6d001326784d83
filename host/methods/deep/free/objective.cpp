// The training step of a free network. Each fit carries a known density, its target, forward in
// time: across one substep in deep splitting (the paper's section 3.1), and across a whole interval
// in the deep BSDE method (section 3.2), where N more networks learn the gradient along the path.
#include <fmt/core.h>

#include <algorithm>

#include "host/methods/deep/free/pool.hpp"

namespace ddf {
namespace {

/// A BSDE on auxiliary paths learns the gradient from the noise, and so not at all in a direction
/// without any. This throws an InputError that points at the diffusion if σσᵀ is singular.
void require_regular_diffusion(const Config& config) {
  if (!has_singular_diffusion(config.problem)) return;
  const std::string complaint = fmt::format(
      "the diffusion is singular, which {} cannot take on auxiliary paths; set train.paths = "
      "\"signal\", or use logdsf or a classical filter",
      config.settings.method->name);
  for (const char* key : {"model.diffusion", "parameters.noise"}) {
    if (const Entry* entry = config.resolved.find(key)) reject(key, entry->value, complaint);
  }
  throw InputError(complaint);
}

class FreeObjective final : public DeepObjective {
 public:
  explicit FreeObjective(FitSetup setup) : DeepObjective(std::move(setup), kStiffForEuler) {
    if (kind_ == PathKind::kAuxiliary) require_regular_diffusion(config());
    if (!own_.splitting)
      controls_.emplace(backend(), gradient_architecture(config()), Passes::kBoth);
    if (!starts_apart(0)) return;
    start_simulator_.emplace(
        backend(), config(), problem().path_prior, config().settings.train.batch,
        SimulationStreams{{.purpose = Purpose::kStartNoise}, Purpose::kStartPrior});
    start_pool_.reserve(start_simulator_->current().states().size());
  }

  Operations prepare(const Segment& segment) override {
    prepare_pools(segment);
    const int interval = segment.id.interval;
    const History history{std::min(interval, longest_history_), problem().observed(),
                          train().groups, log_normalizers() + train().groups,
                          observation_scalings_.from(problem().time.count - interval)};
    Operations list{Fork{}, DrawColumns{rows_drawn(history.count), sequences_.size(),
                                        sequences_.columns(), train().groups,
                                        draws(segment, Purpose::kBatchSequences), drawn_.data()}};
    add_starts(list, segment);
    const Regression compared = add_forward(list, segment, history);
    if (own_.splitting) {
      list.emplace_back(Join{});
      list.emplace_back(SplittingResidual{compared, target_.gradient()});
      fitted_.backward(list, fitted_gradient(), buffers().gradient);
    } else {
      add_bsde_residual(list, compared, interval, history);
    }
    return list;
  }

 private:
  int rows_drawn(int history) const {
    return problem().states() + 1 + history * problem().observed();
  }
  /// The drawn sequences have these after their states, and then their observations.
  const float* log_normalizers() const {
    return drawn_.data() + problem().states() * train().groups;
  }
  /// The paths' points [d][batch] after so many substeps.
  float* point(int substep) { return points_.data() + substep * points(); }

  /// The substep of the interval at which a fit's paths start. On signal paths, deep splitting fits
  /// a network where the signal is at that network's own time.
  int start_substep(FitId id) const {
    return id.fit + (own_.splitting && own_.paths == PathKind::kSignal ? 1 : 0);
  }

  /// Whether paths start without regard to their sequence. They also do while a lead would reach
  /// back past the prior.
  bool starts_apart(int interval) const {
    return own_.spread == 0 || (own_.lead > 0 && interval <= own_.lead);
  }

  void prepare_pools(const Segment& segment) {
    const Phase phase(backend(), "pools");
    const FitId id = segment.id;
    sequences_.prepare(segment.generation, id.interval, start_substep(id));
    if (starts_apart(id.interval))
      start_simulator_->copy_states(segment.generation, id.interval, start_substep(id),
                                    start_pool_.data());
    if (id.interval == 0 || id.fit > 0 || centres_residuals(config())) return;
    check_ess(segment, sequences_.normalize(buffers().frozen, share().ranks()),
              "or set train.centred=true");
  }

  /// Makes the set a centred Gaussian with that share of the signal's deviations.
  GaussianSet& scaled(GaussianSet& set, double share, int interval) const {
    const Index d = problem().states();
    const Matrix sd =
        share * Matrix::diagonal(std::span(climatology().signal.sd).subspan(interval * d, d));
    set.assign({{std::vector<double>(d), sd * sd}});
    return set;
  }

  void add_starts(Operations& list, const Segment& segment) {
    const int interval = segment.id.interval;
    const Draws first = draws(segment, Purpose::kBatchStarts);
    if (starts_apart(interval)) {
      list.emplace_back(Fork{});
      list.emplace_back(DrawColumns{problem().states(), start_simulator_->current().count(),
                                    start_pool_.data(), train().batch, first, point(0)});
      return;
    }
    list.emplace_back(SampleGaussians{scaled(spread_, own_.spread, interval).mixture(drawn_.data()),
                                      batch(), first, point(0)});
    if (own_.lead == 0) return;
    const PathSteps::Span span{(interval - own_.lead) * train().substeps,
                               own_.lead * train().substeps + start_substep(segment.id)};
    list.emplace_back(Propagate{
        lead_steps_.steps(span, train().batch, draws(segment, Purpose::kLeadNoise)), point(0)});
    if (own_.jitter == 0) return;
    list.emplace_back(SampleGaussians{scaled(jitter_, own_.jitter, interval).mixture(), batch(),
                                      draws(segment, Purpose::kJitter), point(0), true});
  }

  /// The target is the prior, the network of the substep before, or the last interval's posterior.
  void add_target(Operations& list, FitId id, const History& history, const float* at) {
    const float* frozen = buffers().frozen;
    if (id.fit > 0) {
      target_.prediction(list, {frozen, state_scalings_.from(id.interval + 1), history}, batch(),
                         at);
    } else if (id.interval == 0) {
      target_.prior(list, batch(), at);
    } else {
      target_.prediction(
          list, {frozen, state_scalings_.from(id.interval), history.without_newest()}, batch(), at);
      target_.likelihood(list, id.interval, history.values,
                         centres_residuals(config()) ? nullptr : log_normalizers());
    }
  }

  /// Simulates the paths, and evaluates the target at one end and φ at the other. Those two are
  /// strands that the caller must join.
  Regression add_forward(Operations& list, const Segment& segment, const History& history) {
    const FitId id = segment.id;
    const PathTerms terms = terms_for(substeps_);
    const PathSteps::Span span{id.interval * train().substeps + id.fit, substeps_,
                               kind_ == PathKind::kAuxiliary};
    list.emplace_back(path_steps_.simulate(span, train().batch, draws(segment, Purpose::kPathNoise),
                                           kind_, point(0), terms));

    const bool forward_in_time = kind_ == PathKind::kSignal;
    list.emplace_back(Join{});
    list.emplace_back(Fork{});
    add_target(list, id, history, point(forward_in_time ? 0 : substeps_));
    list.emplace_back(Fork{});
    fitted_.forward(list, {buffers().parameters, state_scalings_.from(id.interval + 1), history},
                    batch(), point(forward_in_time ? substeps_ : 0));
    return regression(own_.scale, terms, fitted_.output().data(), target_.values().data());
  }

  /// Runs the gradient networks along the paths, and then takes the residual back through all.
  void add_bsde_residual(Operations& list, const Regression& compared, int interval,
                         const History& history) {
    const int first_point = uses_right_end(kind_) ? 1 : 0;
    const Index offset = value_architecture(config()).layout.count;
    std::vector<double> times(substeps_);
    for (int n = 0; n < substeps_; ++n)
      times[n] = interval + static_cast<double>(first_point + n) / substeps_;
    const Standardization scaling =
        path_scalings_.emplace(backend(), climatology().paths, problem().states(), times).from(0);
    control_gradient_.reserve(substeps_ * points());

    list.emplace_back(Fork{});
    controls_->forward(list, {buffers().parameters + offset, scaling, history}, batch(),
                       point(first_point));
    list.emplace_back(Join{});
    // The networks give the gradient in standardised coordinates, which is of order one.
    list.emplace_back(BsdeResidual{compared, kind_, substeps_, controls_->output().data(),
                                   scaling.scale, control_gradient_.data()});
    list.emplace_back(Fork{});
    fitted_.backward(list, fitted_gradient(), buffers().gradient);
    list.emplace_back(Fork{});
    controls_->backward(list, control_gradient_.data(), buffers().gradient + offset);
    list.emplace_back(Join{});
  }

  const FreeSettings& own_ = config().own<FreeSettings>();
  PathKind kind_ = own_.splitting ? PathKind::kSplitting : own_.paths;
  int substeps_ = own_.splitting ? 1 : train().substeps;  ///< How many steps one path takes.
  /// The frozen network reads a full history from before the newest observation.
  int longest_history_ = value_architecture(config()).history + 1;

  SequencePool sequences_{backend(), config(), climatology()};
  std::optional<PoolSimulator> start_simulator_;
  Buffer<float> start_pool_{backend(), 0};
  GaussianSet spread_{backend()}, jitter_{backend()};
  PathSteps lead_steps_{backend(), config()}, path_steps_{backend(), config()};

  Buffer<float> drawn_{backend(), rows_drawn(longest_history_) * train().groups};
  Buffer<float> points_{backend(), (substeps_ + 1) * points()};
  Scalings state_scalings_ = Scalings::of_states(backend(), problem(), climatology());
  Scalings observation_scalings_ = Scalings::of_observations(backend(), problem(), climatology());
  Energy target_{backend(), config(), own_.splitting ? Passes::kBoth : Passes::kForward};
  NetworkPass fitted_{backend(), value_architecture(config()), Passes::kBoth};

  // Only the BSDE method has these.
  std::optional<NetworkPass> controls_;
  std::optional<Scalings> path_scalings_;
  Buffer<float> control_gradient_{backend(), 0};
};

}  // namespace

std::unique_ptr<Objective> make_free_objective(FitSetup setup) {
  return std::make_unique<FreeObjective>(std::move(setup));
}

}  // namespace ddf
