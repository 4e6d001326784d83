// What earlier releases wrote, and the scripts written for them, which every later one must take.
#include <fmt/core.h>

#include <cmath>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

/// Networks and paths are in float, and instruction sets round them differently.
constexpr double kTolerance = 2e-3;

std::vector<std::string> cells_of(std::string table) {
  std::ranges::replace(table, '\n', ',');
  std::istringstream text(table);
  std::vector<std::string> cells;
  for (std::string cell; std::getline(text, cell, ',');) cells.push_back(cell);
  return cells;
}

void check_same_table(const std::string& found, const std::string& saved,
                      double tolerance = kTolerance) {
  const std::vector<std::string> cells = cells_of(found);
  const std::vector<std::string> expected = cells_of(saved);
  REQUIRE(expected.size() > 8);
  REQUIRE(cells.size() == expected.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (cells[i] == expected[i]) continue;
    const double value = std::stod(expected[i]);
    INFO("cell ", i, " is ", cells[i], " and was ", expected[i]);
    CHECK(std::abs(std::stod(cells[i]) - value) < tolerance * std::max(1.0, std::abs(value) / 10));
  }
}

/// From n draws with an effective size e, the log of an importance-sampled constant has the
/// variance 1/e − 1/n. This is three standard errors of that, at the last row of a run of `ddf
/// filter`.
double sampling_error(const std::string& filtered, double draws) {
  REQUIRE(filtered.find(",ess\n") != std::string::npos);
  return 3 * std::sqrt(1 / std::stod(cells_of(filtered).back()) - 1 / draws);
}

void check_density(const Shell& shell, const std::string& model, const std::string& name,
                   double tolerance = kTolerance) {
  check_same_table(
      shell.must(fmt::format("ddf density {0} {1}.data.csv --points {1}.data.csv", model, name))
          .out,
      shell.file(name + ".density.csv"), tolerance);
}

TEST_CASE("the presets' models answer as they did, their settings open, and a checkpoint resumes") {
  const Shell shell;
  shell.must("cp '" DDF_SAVED "'/0.1/* .");
  for (const std::string name :
       {"logbsdef", "bsdef", "logdsf", "dsf", "lstm", "mixture", "lattice"}) {
    INFO(name);
    // Only this one is normalised by draws from an ensemble's Gaussian, which may change.
    check_density(
        shell, name + ".safetensors", name,
        name == "lstm"
            ? sampling_error(shell.must("ddf filter lstm.safetensors lstm.data.csv").out, 256)
            : kTolerance);
    // A problem file takes today's default for a later key, where a model keeps what it was made
    // with.
    const char* as_then =
        name == "mixture" || name == "lattice" ? "--set network.smoother=false" : "";
    CHECK(shell.must(fmt::format("ddf info {}.toml {}", name, as_then)).out ==
          shell.must("ddf info " + name + ".safetensors").out);
  }
  shell.must("ddf simulate mixture.toml --sequences 1 --out rows.csv");
  CHECK(shell("ddf smooth mixture.safetensors rows.csv").says("retrain"));
  CHECK(shell.must("ddf train resumed.toml --resume --quiet --out stopped").err.empty());
  check_density(shell, "stopped", "resumed");
}

TEST_CASE("each release's commands give what they gave") {
  int commands = 0;
  for (const auto& release : std::filesystem::directory_iterator(DDF_SAVED)) {
    if (!std::filesystem::exists(release.path() / "commands")) continue;
    const Shell shell;
    shell.must(fmt::format("cp '{}'/* .", release.path().string()));
    std::istringstream list(shell.file("commands"));
    for (std::string file, command; list >> file && std::getline(list, command);) {
      if (file == "#" || file == "-") continue;
      INFO(release.path().filename().string(), ":", command);
      const Outcome outcome = shell.must(command);
      CHECK_FALSE(outcome.says("afresh"));
      // Seeded draws may change. The filters that read the saved ones show that the model has not.
      if (command.starts_with(" ddf simulate") && command.find('|') == std::string::npos) {
        CHECK(cells_of(outcome.out).size() == cells_of(shell.file(file)).size());
      } else {
        check_same_table(outcome.out, shell.file(file));
      }
      ++commands;
    }
  }
  CHECK(commands >= 20);
}

TEST_CASE("a script with every flag of 0.1.0 runs") {
  Shell().must("sh -x '" DDF_SAVED "/0.1.0/flags'");
}

}  // namespace
}  // namespace ddf::test
