#include <fmt/core.h>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

TEST_CASE("every problem file among the examples is trained, evaluated and filtered") {
  int files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(DDF_EXAMPLES)) {
    // The cholera model needs its public data, and is among the cases.
    if (entry.path().extension() != ".toml" || entry.path().stem() == "dacca") continue;
    ++files;
    const Shell shell;
    shell.must(fmt::format("cp '{}' p.toml", entry.path().string()));
    const char* method = entry.path().stem() == "room" ? "mixture" : "logbsdef";
    const Outcome run =
        shell.must(fmt::format("ddf run p.toml --sequences 2 --set reference.particles=500 --set "
                               "train.pool=256 --method {} --out . {}",
                               method, kTiny));
    CHECK(run.out.find("pf:particles=1e3") != std::string::npos);
    shell.must("ddf simulate p.toml --sequences 2 --set time.count=3 --out data.csv && rm p.toml");
    CHECK(shell.must("ddf filter model.safetensors data.csv").rows() == 6);
  }
  CHECK(files == 4);
}

TEST_CASE("a request for more memory than there is gets a message") {
  const Shell shell;
  const Outcome particles = shell(
      "ddf simulate ou-100 --sequences 1 | ddf filter ou-100 - --device cpu --method "
      "pf:particles=1e9");
  CHECK(particles.status == 1);
  CHECK(particles.says("out of memory on the CPU"));
  CHECK(shell("ddf evaluate ou-1 --method prior --sequences 1 --set 'model.dimension=4000' --set "
              "time.count=1e7")
            .says("memory"));
}

}  // namespace
}  // namespace ddf::test
