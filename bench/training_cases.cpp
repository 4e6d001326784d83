#include <fmt/core.h>

#include "bench/cases.hpp"
#include "bench/our_step.hpp"

namespace ddf::bench {
namespace {

// Sums in float32 differ by their order, and a ReLU near its kink may fall on either side.
constexpr double kLossTolerance = 1e-4;
constexpr double kGradientTolerance = 2e-3;

struct TrainingCase {
  std::string name;
  Config config;
  bool timed = true;
};

std::vector<TrainingCase> training_cases() {
  return {
      {"train-bistable", paper_step("bistable")},
      {"train-lorenz96-4", paper_step("lorenz96-4")},
      {"train-ou-10", paper_step("ou-10-long")},
      {"train-lorenz96-100", paper_step("lorenz96-100")},
      {"train-logdsf", paper_step("bistable", {"method=logdsf"})},
      {"train-lstm", paper_step("ou-10-long", {"network.encoder=lstm"})},
      {"train-mixture", configured("lorenz96-40", Budget::kQuick,
                                   {"method=mixture", "network = {smoother=false, members=0}"})},
      {"train-components",
       configured("lorenz96-20", Budget::kQuick,
                  {"method=mixture", "network = {smoother=false, components=3}"}),
       false},
      {"train-bsdef", paper_step("bistable", {"method=bsdef"}), false},
      {"train-dsf", paper_step("bistable", {"method=dsf"}), false}};
}

std::vector<double> doubles_of(const Tensor& tensor) {
  return std::visit([](const auto& own) { return std::vector<double>(own.begin(), own.end()); },
                    tensor.values);
}

void check_answers(const std::string& label, const peer::LossAndGradient& ours,
                   const peer::LossAndGradient& theirs, bool show) {
  const double loss =
      require_agreement(label + ": the loss", {ours.loss}, {theirs.loss}, kLossTolerance);
  double worst = 0;
  for (const auto& [name, tensor] : ours.gradient.tensors) {
    worst = std::max(
        worst,
        require_agreement(fmt::format("{}: the gradient in {}", label, name), doubles_of(tensor),
                          doubles_of(theirs.gradient.tensors.at(name)), kGradientTolerance));
  }
  if (show) fmt::print("{:<40}loss {:.0e}, worst gradient {:.0e}\n", label, loss, worst);
}

std::map<std::string, std::shared_ptr<peer::Step>> peers_for(const peer::StepInput& input,
                                                             peer::Place place) {
  if (input.model.config.settings.is_recurrent())
    return {{"libtorch-batched", peer::make_mixture_step(input, place)}};
  return {{"libtorch-eager", peer::make_recursion_step(input, peer::Form::kEager, place)},
          {"libtorch-batched", peer::make_recursion_step(input, peer::Form::kBatched, place)}};
}

void run_case(Session& session, const TrainingCase& test) {
  const std::unique_ptr<Backend> backend = session.device().make_backend(session.device().threads);
  auto step = std::make_unique<OurStep>(*backend, test.config);
  const peer::LossAndGradient answer = step->answer();
  const peer::StepInput input = step->input();
  step.reset();
  const bool check_only = session.options().check_only;
  std::vector<Rival> rivals;
  for (const auto& [name, other] : peers_for(input, session.place())) {
    check_answers(test.name + ", " + name, answer, other->answer(), check_only);
    if (test.timed && !check_only)
      rivals.push_back({name, session.theirs([other] { other->take(); })});
  }
  if (!rivals.empty()) session.compare(test.name, training(test.config), rivals);
}

}  // namespace

Config paper_step(const std::string& preset, std::vector<std::string> assignments) {
  assignments.insert(assignments.end(), {"train.pool=2048", "normalizer.train_samples=4"});
  return configured(preset, Budget::kPaper, assignments);
}

Workload training(const Config& config) {
  return [config](Backend& backend) {
    return [step = std::make_shared<OurStep>(backend, config)] { step->take(); };
  };
}

void run_training_cases(Session& session) {
  for (const TrainingCase& test : training_cases()) {
    if (session.wants(test.name)) run_case(session, test);
  }
}

}  // namespace ddf::bench
