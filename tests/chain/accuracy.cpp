// Short training runs of a chain against the Kalman filter, on a model that is no preset.
#include <cmath>

#include "tests/chain/support.hpp"

namespace ddf::test {
namespace {

constexpr const char* kRod = R"t(
[model]
states = ["a", "b", "c", "d", "e", "f"]
drift = ["3 * (b - a) + 4 * sin(9 * t)", "3 * (a + c - 2 * b)", "3 * (b + d - 2 * c)",
         "3 * (c + e - 2 * d)", "3 * (d + f - 2 * e)", "3 * (e - 2 * f)"]
diffusion = [1, 1, 1, 1, 1, 1]
[observation]
function = ["b", "d + e"]
variance = 0.3
[prior]
mean = 0
variance = 1
[time]
count = 3
)t";

TEST_CASE("a chain follows the Kalman filter, and has its evidence") {
  struct Variant {
    Assignments settings;
    double most;
  };
  for (auto [settings, most] :
       {Variant{{"train.steps=500"}, 0.05}, Variant{{"train.steps=500", "train.loss=mean"}, 0.05},
        Variant{{"train.steps=150", "method=logdsf"}, 0.2}}) {
    INFO(settings.back());
    append(settings,
           Assignments{"network = {form='chain', encoder_width=32, predecessors=4}",
                       "train = {batch=256, groups=32, pool=512}", "evaluate.sequences=40"});
    const Config config = chain_of(kRod, settings);
    const Estimator estimator("model", trained(config));
    const Evaluation evaluation = evaluated(config, {estimator});
    CHECK(overall(evaluation, "model", "KLD") < most);
    CHECK(overall(evaluation, "prior", "KLD") > 1);
    const Sequence sequence = simulated(config).front();
    CHECK(std::abs(answer_of(filtered(estimator, sequence)).log_evidence -
                   answer_of(config, "kf", sequence).log_evidence) < 5 * most);
  }
}

}  // namespace
}  // namespace ddf::test
