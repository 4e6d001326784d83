#include "host/methods/deep/scheme.hpp"

#include <optional>

#include "host/networks/scalings.hpp"

namespace ddf {
namespace {

using Use = NetworkPass::Use;

Index floats_per_point(const Config& config) {
  return config.problem.states() * config.settings.train.batch;
}

/// One network per substep, fitted to a label made from the one before.
class Splitting final : public Scheme {
 public:
  Splitting(Backend& backend, const Config& config)
      : Scheme(backend, config, PathKind::kSplitting, 1) {}

  // Signal paths fit a network where the signal is at that network's own time.
  int start_substep(FitId id) const override {
    return id.fit + (config().settings.train.paths == PathKind::kSignal ? 1 : 0);
  }

  void add_loss_and_gradient(Operations& list, const StepArguments& step) override {
    const Regression regression = add_forward(list, step);
    list.emplace_back(Join{});
    list.emplace_back(SplittingResidual{regression, target_gradient()});
    add_backward(list, step);
  }
};

/// One network per interval, fitted along whole paths together with N networks for its gradient.
class Bsde final : public Scheme {
 public:
  Bsde(Backend& backend, const Config& config, const Climatology& climatology)
      : Scheme(backend, config, config.settings.train.paths, config.settings.train.substeps),
        backend_(backend),
        climatology_(climatology),
        controls_(backend, gradient_architecture(config), Use::kWithGradients),
        control_gradient_(backend, config.settings.train.substeps * floats_per_point(config)) {}

  int start_substep(FitId /*id*/) const override { return 0; }

  void add_loss_and_gradient(Operations& list, const StepArguments& step) override {
    const TrainSettings& train = config().settings.train;
    const int first_point = uses_right_end(train.paths) ? 1 : 0;
    const Index offset = value_architecture(config()).layout.count;
    const Standardization scaling = scale_along_path(step.id.interval, first_point);

    const Regression regression = add_forward(list, step);
    list.emplace_back(Fork{});
    controls_.forward(list, {step.fitted.parameters + offset, scaling, step.fitted.history},
                      batch(), point(first_point));
    list.emplace_back(Join{});
    // The networks give the gradient in standardised coordinates, which is of order one.
    list.emplace_back(BsdeResidual{regression, train.paths, train.substeps,
                                   controls_.output().data(), scaling.scale,
                                   control_gradient_.data()});
    list.emplace_back(Fork{});
    add_backward(list, step);
    list.emplace_back(Fork{});
    controls_.backward(list, control_gradient_.data(), step.gradient + offset);
    list.emplace_back(Join{});
  }

 private:
  Standardization scale_along_path(int interval, int first_point) {
    const int substeps = config().settings.train.substeps;
    std::vector<double> rows(substeps);
    for (int n = 0; n < substeps; ++n)
      rows[n] = interval + static_cast<double>(first_point + n) / substeps;
    return scalings_.emplace(backend_, climatology_.paths, config().problem.states(), rows).from(0);
  }

  Backend& backend_;
  const Climatology& climatology_;
  NetworkPass controls_;
  Buffer<float> control_gradient_;
  std::optional<Scalings> scalings_;
};

}  // namespace

Scheme::Scheme(Backend& backend, const Config& config, PathKind kind, int substeps)
    : config_(config),
      kind_(kind),
      substeps_(substeps),
      points_(backend, (substeps + 1) * floats_per_point(config)),
      slope_(backend, substeps * floats_per_point(config)),
      diffusion_(
          backend,
          slope_.size() * (config.problem.traits().coupled_noise ? config.problem.states() : 1)),
      potential_(backend, substeps * config.settings.train.batch),
      fitted_gradient_(backend, config.settings.train.batch),
      path_steps_(backend, config),
      target_(backend, config,
              kind == PathKind::kSplitting ? Use::kWithGradients : Use::kForwardOnly),
      fitted_(backend, value_architecture(config), Use::kWithGradients) {}

Batch Scheme::batch() const {
  const TrainSettings& train = config_.settings.train;
  return {train.groups, train.batch / train.groups};
}

const float* Scheme::point(int substep) const {
  return points_.data() + substep * floats_per_point(config_);
}

void Scheme::add_target(Operations& list, const StepArguments& step, const float* points) {
  const Target& target = step.target;
  if (target.network.parameters == nullptr) {
    target_.prior(list, batch(), points);
  } else {
    target_.prediction(list, target.network, batch(), points);
  }
  if (target.observations != nullptr)
    target_.likelihood(list, step.id.interval, target.observations, target.log_normalizers);
}

Regression Scheme::add_forward(Operations& list, const StepArguments& step) {
  const Problem& problem = config_.problem;
  const Settings& settings = config_.settings;
  const auto tau = static_cast<float>(problem.time.step / settings.train.substeps);
  const PathTerms terms{slope_.data(), diffusion_.data(), potential_.data(),
                        problem.traits().coupled_noise};
  const PathSteps::Span span{step.id.interval * settings.train.substeps + step.id.fit, substeps_,
                             kind_ == PathKind::kAuxiliary};
  list.emplace_back(SimulatePaths{path_steps_.steps(span, batch().samples(), step.path_noise),
                                  kind_, points_.data(), terms, &problem.formulas->coefficients,
                                  path_steps_.term_uniforms(span)});

  const bool forward_in_time = kind_ == PathKind::kSignal;
  list.emplace_back(Join{});
  list.emplace_back(Fork{});
  add_target(list, step, point(forward_in_time ? 0 : substeps_));
  list.emplace_back(Fork{});
  fitted_.forward(list, step.fitted, batch(), point(forward_in_time ? substeps_ : 0));
  return {.scale = settings.scale(),
          .batch = batch(),
          .states = problem.states(),
          .step = tau,
          .terms = terms,
          .fitted = fitted_.output().data(),
          .target = target_.values().data(),
          .centred = settings.centres_residuals(),
          .fitted_gradient = fitted_gradient_.data(),
          .squared_residuals = step.squared_residuals};
}

void Scheme::add_backward(Operations& list, const StepArguments& step) {
  fitted_.backward(list, fitted_gradient_.data(), step.gradient);
}

std::unique_ptr<Scheme> make_scheme(Backend& backend, const Config& config,
                                    const Climatology& climatology) {
  if (config.settings.is_splitting()) return std::make_unique<Splitting>(backend, config);
  if (config.settings.train.paths == PathKind::kAuxiliary) require_regular_diffusion(config);
  return std::make_unique<Bsde>(backend, config, climatology);
}

}  // namespace ddf
