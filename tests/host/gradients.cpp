// The gradient of a whole training step, against finite differences of the plain reference's loss.
#include <cmath>
#include <numeric>
#include <sstream>

#include "backend/buffer.hpp"
#include "core/base/normal.hpp"
#include "host/training/checkpoint.hpp"
#include "host/training/objective.hpp"
#include "tests/chain/support.hpp"
#include "tests/reference/reference_backend.hpp"

namespace ddf::test {
namespace {

std::vector<float> normals(Index count, std::uint32_t series, double mean = 0, double sd = 1) {
  std::vector<float> values(count);
  for (Index i = 0; i < count; ++i)
    values[i] = static_cast<float>(mean + sd * normal_at({1, Purpose::kCheck, series}, i, 0));
  return values;
}

/// The first mini-batch of the last interval.
class OneStep {
 public:
  OneStep(Backend& backend, const Checkpoint& start, int fit = 0)
      : backend_(backend),
        frozen_(backend, start.parameters),
        parameters_(backend, start.parameters),
        gradient_(backend, parameters_.size()),
        losses_(backend, start.losses),
        objective_(
            make_objective(backend, start.model,
                           {parameters_.data(), frozen_.data(), gradient_.data(), losses_.data()},
                           [](const std::string& /*warning*/) {})),
        list_(objective_->prepare({{Plan(start.model.config).intervals() - 1, fit}})) {
    gradient_.zero();
  }

  double loss(const std::vector<float>& parameters) {
    parameters_.upload(parameters);
    losses_.zero();
    run_all(backend_, list_);
    const std::vector<float> losses = losses_.download();
    return std::accumulate(losses.begin(), losses.end(), 0.0) / static_cast<double>(losses.size());
  }

  std::vector<float> gradient(const std::vector<float>& parameters) {
    loss(parameters);
    return gradient_.download();
  }

 private:
  Backend& backend_;
  Buffer<float> frozen_, parameters_, gradient_, losses_;
  std::unique_ptr<Objective> objective_;
  Operations list_;
};

struct NamedPositions {
  std::string name;
  std::vector<Index> positions;
};

std::vector<NamedPositions> all_blocks(const Config& config) {
  std::vector<NamedPositions> blocks;
  Index offset = 0;
  for (ParameterLayout& layout : trained_layouts(config)) {
    for (ParameterBlock& block : layout.blocks) {
      block.offset += offset;
      blocks.push_back({(offset == 0 ? "value " : "gradient ") + block.name, block.positions()});
    }
    offset += layout.count;
  }
  return blocks;
}

/// Moves each block of parameters along its own part of the gradient. The best of a few step sizes
/// counts, since a long one crosses kinks and a short one drowns in rounding. A kink
/// very near spoils only the differences on its own side.
void check_gradient(const Config& config, double spread = 0.2, int fit = 0) {
  const auto fast = cpu().make_backend(2);
  ReferenceBackend plain;
  Checkpoint start = first_checkpoint(*fast, config);
  const std::vector<float> jitter = normals(std::ssize(start.parameters), 3, 0, spread);
  for (const NamedPositions& block : all_blocks(config)) {
    for (const Index at : block.positions) start.parameters[at] += jitter[at];
  }
  // A chain's pool comes from the finished networks.
  start.model.networks.assign(
      networks_kept(config),
      {start.parameters.begin(), start.parameters.begin() + std::ssize(start.frozen)});
  const std::vector<float> gradient = OneStep(*fast, start, fit).gradient(start.parameters);
  OneStep reference(plain, start, fit);
  // A gradient's rounding error goes with the residuals, and the loss's with their squares.
  const double loss = std::abs(reference.loss(start.parameters));
  const double rounding = 1e-5 * std::sqrt(loss) + 1e-4 * loss;

  for (const NamedPositions& block : all_blocks(config)) {
    double norm = 0;
    for (const Index at : block.positions) norm = std::hypot(norm, gradient[at]);
    // Each of the mixture's two fits leaves the other's network as it is.
    if (block.name.starts_with("value smoother.") != (fit > 0)) {
      CHECK(norm == 0);
      continue;
    }
    const auto loss_at = [&](double step) {
      std::vector<float> moved = start.parameters;
      for (const Index at : block.positions)
        moved[at] += static_cast<float>(step * (norm > 0 ? gradient[at] / norm : 1));
      return reference.loss(moved);
    };
    bool agrees = false;
    std::ostringstream slopes;
    for (const double h : {1e-2, 2e-3, 4e-4, 1e-4}) {
      const auto one_sided = [&](double step) {
        return (4 * loss_at(step) - loss_at(2 * step) - 3 * loss_at(0)) / (2 * step);
      };
      for (const double slope :
           {(loss_at(h) - loss_at(-h)) / (2 * h), one_sided(h), one_sided(-h)}) {
        agrees = agrees || std::abs(slope - norm) < 5e-3 * norm + rounding;
        slopes << ' ' << slope;
      }
      if (agrees) break;
    }
    CHECK_MESSAGE(agrees, block.name, ": ", norm, " ± ", rounding, " against", slopes.str());
  }
}

TEST_CASE("each method's gradient agrees with finite differences") {
  for (const std::string method : {"logbsdef", "bsdef", "logdsf", "dsf"}) {
    for (const std::string preset : {"bistable", "schlogl", "lorenz96-4"}) {
      for (const std::string paths :
           {"train={paths='auxiliary', centred=false}", "train={paths='signal', centred=true}"}) {
        INFO(method, " on ", preset, " with ", paths);
        // A weak sensor keeps the loss small, and with it the rounding of its differences.
        check_gradient(tiny(preset, {"method=" + method, paths, "observation.variance=20"}));
      }
    }
  }
}

TEST_CASE("back-propagation through the LSTM agrees with finite differences") {
  for (const std::string method : {"logbsdef", "logdsf"}) {
    for (const std::string layers : {"1", "3"}) {
      INFO(method, " with ", layers, " layers");
      check_gradient(tiny(
          "ou-1",
          {"method=" + method, "model.dimension=2", "time.count=4", "observation.variance=20",
           "network = {encoder='lstm', memory=5, gradient_memory=3}", "network.layers=" + layers}));
    }
  }
}

TEST_CASE("a chain's gradient agrees with finite differences") {
  for (const char* preset : {"lorenz96-10", "spring-mass-10"}) {
    for (const char* variant : {"train.loss=square", "train.loss=mean", "method=logdsf"}) {
      INFO(std::string(preset), " with ", std::string(variant));
      check_gradient(configured(preset, tiny_chain({variant, "network.components=2",
                                                    "observation.variance=20"})),
                     0.05);
    }
  }
}

TEST_CASE("the mixture filter's gradient agrees with finite differences") {
  for (const std::string preset : {"bistable", "spring-mass-10", "lorenz96-4", "lorenz96-20"}) {
    INFO(preset);
    // Larger couplings would put a small ring beside a pole of its log-determinant.
    const Config config = tiny(
        preset, {"method=mixture", "network.components=2", "train = {substeps=16, missing=0.3}"});
    for (const int fit : {0, 1}) check_gradient(config, 0.1, fit);
  }
  // No gradient passes through a guide, so the filter's is whole only for one time.
  for (const int fit : {0, 1}) {
    check_gradient(tiny("lorenz96-10", {"method=mixture", "network.members=12", "train.substeps=16",
                                        fit == 0 ? "time.count=1" : "time.count=3"}),
                   0.1, fit);
  }
}

}  // namespace
}  // namespace ddf::test
