// No output replaces an input, by any route, and a rerun keeps the earlier result.
#include <fmt/core.h>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr const char* kForcedProblem = R"t(mkdir here && cd here && cat > problem.toml <<END
# A comment that no written problem file has.
model = {states = ["x"], drift = ["u - k * x"], diffusion = [1]}
parameters.k = 0.5
fit.k.lower = 0
inputs = {names = ["u"], file = "u.csv"}
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = 0.25}
time = {step = 1, count = 12}
END
printf 't,u\n0,1\n5,-2\n20,0\n' > u.csv
ddf simulate problem.toml --sequences 1 --out y.csv)t";

constexpr const char* kBriefTraining =
    " --method mixture:steps=2,pool=64,batch=16 --set network.width=8 ";

TEST_CASE("an output is refused if it is an input under any name") {
  const Shell shell;
  shell.must(kForcedProblem);
  shell.must(fmt::format(R"(cd here && mkdir run fit &&
    ddf train problem.toml {} --out run/model.safetensors &&
    ln -s y.csv soft && ln y.csv hard && ln -s . again && cp y.csv points.csv &&
    cp y.csv fit/estimates.csv.old && cp problem.toml metrics.csv && cp problem.toml m.loss.csv &&
    cp -a . ../before)",
                         kBriefTraining));
  for (const std::string command : {
           "filter problem.toml y.csv --method kf --out u.csv",
           "filter problem.toml y.csv --method kf --out soft",
           "filter problem.toml soft --method kf --out hard",
           "filter problem.toml - --method kf --out y.csv < y.csv",
           "filter problem.toml y.csv --method kf >> y.csv",
           "smooth problem.toml y.csv --method kf --report again/problem.toml",
           "forecast run/model.safetensors y.csv --steps 1 --out run/model.safetensors",
           "density problem.toml y.csv --method kf --points points.csv --out points.csv",
           "simulate problem.toml --sequences 1 --out u.csv",
           "fit problem.toml y.csv --out again",
           "fit problem.toml fit/estimates.csv.old --out fit",
           "fit problem.toml - --out fit < fit/estimates.csv.old",
           "evaluate metrics.csv --method kf --out .",
           "train m.loss.csv --method mixture --out m.safetensors",
           "train problem.toml --method mixture --out u.csv",
           "run run/model.safetensors --out run",
       }) {
    INFO(command);
    const Outcome outcome = shell("cd here && ddf " + command);
    CHECK(outcome.status == 2);
    CHECK(outcome.says("also an input"));
    CHECK(shell("diff -r --no-dereference here before").status == 0);
  }
  CHECK(shell("cd here && ddf filter problem.toml y.csv --method kf --out a --report again/a")
            .says("a file each"));
}

TEST_CASE("a second fit or training succeeds, and keeps the result of the first") {
  const Shell shell;
  shell.must(kForcedProblem);
  const std::string both = fmt::format(
      "ddf fit here/problem.toml here/y.csv --out out $1 && "
      "ddf train here/problem.toml {} --out out/m.safetensors $1",
      kBriefTraining);
  shell.must(both + " && cp -r out first");
  shell.must("set -- --set=observation.variance=1; " + both);
  for (const std::string name :
       {"estimates.csv", "problem.toml", "report.html", "m.safetensors", "m.loss.csv"}) {
    INFO(name);
    CHECK(shell.file("out/" + name + ".old") == shell.file("first/" + name));
    CHECK(shell.file("out/" + name) != shell.file("first/" + name));
  }
}

}  // namespace
}  // namespace ddf::test
