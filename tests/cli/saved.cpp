// Files that earlier releases wrote, which every later one must open; see tests/saved/save.
#include <fmt/core.h>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

std::vector<double> log_densities(const std::string& table) {
  return observations_in(table, {"t", {"log_density"}}).front().observations;
}

void check_answers(const Shell& shell, const std::string& model, const std::string& name) {
  const std::vector<double> saved = log_densities(shell.file(name + ".density.csv"));
  const std::vector<double> found = log_densities(
      shell.must(fmt::format("ddf density {0} {1}.data.csv --points {1}.data.csv", model, name))
          .out);
  REQUIRE(saved.size() == 3);
  REQUIRE(found.size() == 3);
  for (std::size_t i = 0; i < saved.size(); ++i) CHECK(std::abs(found[i] - saved[i]) < 2e-3);
}

void check_release(const std::filesystem::path& folder) {
  const Shell shell;
  shell.must(fmt::format("cp '{}'/* .", folder.string()));
  for (const std::string name :
       {"logbsdef", "bsdef", "logdsf", "dsf", "lstm", "mixture", "lattice"}) {
    INFO(folder.string(), ": ", name);
    check_answers(shell, name + ".safetensors", name);
    CHECK(shell.must("ddf info " + name + ".toml").out ==
          shell.must("ddf info " + name + ".safetensors").out);
  }
  CHECK(shell.must("ddf train resumed.toml --resume --quiet --out stopped").err.empty());
  check_answers(shell, "stopped", "resumed");
}

TEST_CASE("saved models answer as they did, problem files open, and a checkpoint resumes") {
  int releases = 0;
  for (const auto& entry : std::filesystem::directory_iterator(DDF_SAVED)) {
    if (!entry.is_directory()) continue;
    ++releases;
    check_release(entry.path());
  }
  CHECK(releases > 0);
}

}  // namespace
}  // namespace ddf::test
