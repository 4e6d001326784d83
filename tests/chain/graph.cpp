#include "host/methods/deep/chain/graph.hpp"

#include <algorithm>
#include <set>

#include "tests/chain/support.hpp"

namespace ddf::test {
namespace {

std::set<int> predecessors_of(const ChainGraph& graph, int site) {
  std::set<int> found;
  for (int slot = 0; slot < graph.slots; ++slot) found.insert(graph.predecessor(slot, site));
  found.erase(kNoRow);
  return found;
}

bool is_chain(const Config& config) { return config.settings.own.type() == typeid(ChainSettings); }

TEST_CASE("a chain draws every state once, and reads only what it has drawn") {
  for (const char* preset :
       {"lorenz96-4", "lorenz96-10", "lorenz96-40", "spring-mass-100", "ou-100"}) {
    INFO(std::string(preset));
    const ChainGraph graph = chain_graph(configured(preset, tiny_chain()), false);
    std::set<int> drawn;
    for (const int site : graph.order) {
      CHECK(std::ranges::includes(drawn, predecessors_of(graph, site)));
      drawn.insert(site);
    }
    CHECK(std::ssize(drawn) == graph.sites);
  }
}

TEST_CASE("a ring is closed, unless its sensors are too many for their ancestors to last") {
  const auto last_reads_first = [](const char* length, bool may_open) {
    const Config config = configured("lorenz96-40", tiny_chain({length}));
    const ChainGraph graph = chain_graph(config, may_open);
    return predecessors_of(graph, graph.order[config.problem.observed() - 1])
        .contains(graph.order[0]);
  };
  CHECK(last_reads_first("model.dimension=100", true));
  CHECK(last_reads_first("model.dimension=400", false));
  CHECK_FALSE(last_reads_first("model.dimension=400", true));
}

TEST_CASE("predecessors follow the drift's links, whatever the order of the states") {
  // A line a–b–c–d–e.
  const Config config = chain_of(R"(
model.states = ["c", "a", "e", "b", "d"]
model.drift = ["b + d - 2 * c", "b - 2 * a", "d - 2 * e", "a + c - 2 * b", "c + e - 2 * d"]
model.diffusion = [1, 1, 1, 1, 1]
observation = {function = ["a", "b", "c", "d", "e"], variance = 1}
prior = {mean = 0, variance = 1})",
                                 tiny_chain({"network.predecessors=1"}));
  const ChainGraph graph = chain_graph(config, true);
  CHECK((graph.order == std::vector{1, 3, 0, 4, 2} || graph.order == std::vector{2, 4, 0, 3, 1}));
  for (int step = 1; step < graph.sites; ++step)
    CHECK(predecessors_of(graph, graph.order[step]) == std::set{graph.order[step - 1]});
}

TEST_CASE("the quick budget takes a chain in many dimensions, unless a free network is asked for") {
  CHECK(is_chain(configured("lorenz96-100")));
  CHECK(is_chain(configured("spring-mass-100")));
  CHECK_FALSE(is_chain(configured("bistable")));
  CHECK_FALSE(is_chain(load_config("lorenz96-100", {}, Budget::kPaper)));
  for (const char* choice : {"network.form=free", "network.encoder=lstm", "normalizer.method=i-g",
                             "train.lead=1", "method=bsdef"})
    CHECK_FALSE(is_chain(configured("lorenz96-100", {choice})));
  check_refusal([] { configured("ou-100", {"method=dsf", "network.form=chain"}); },
                "logbsdef and logdsf");
  check_refusal([] { configured("ou-100", {"network.form=chain", "train.lead=1"}); }, "free");
  check_refusal([] { configured("bistable", {"normalizer.method=sites"}); }, "chain");
  check_refusal([] { configured("bistable", {"train.loss=mean"}); }, "chain");
}

}  // namespace
}  // namespace ddf::test
