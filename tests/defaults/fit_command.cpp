// What `ddf fit` leaves behind: its exit status, its checkpoint and its problem file.
#include <cmath>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr const char* kSavedFit = "cp '" DDF_SAVED "'/0.2.0-fit/* . && ";

TEST_CASE("a checkpoint of release 0.2 opens, and the fit says what it computes again") {
  const Shell shell;
  const std::string fit = "ddf fit problem.toml data.csv ";
  const Outcome resumed = shell.must(kSavedFit + ("mkdir old && cp fit.checkpoint old && " + fit) +
                                     "--resume --out old");
  CHECK(resumed.says("computed again"));
  CHECK(shell.file("old/fit.checkpoint.old") == shell.file("fit.checkpoint"));
  shell.must(fit + "--out new");
  CHECK(shell.file("old/estimates.csv") == shell.file("new/estimates.csv"));
}

TEST_CASE("a checkpoint of format 2 is set aside too, since its filters were different") {
  const Shell shell;
  const Outcome resumed = shell.must(std::string(kSavedFit) + R"t(mkdir old &&
    sed 's/"format_version":"1"/"format_version":"2"/' fit.checkpoint > old/fit.checkpoint &&
    ! cmp -s fit.checkpoint old/fit.checkpoint && ddf fit problem.toml data.csv --resume --out old)t");
  CHECK(resumed.says("computed again"));
  CHECK(shell.has("old/fit.checkpoint.old"));
}

TEST_CASE("a fit that has not converged fails with its cause, and keeps its work") {
  const Shell shell;
  const std::string fit = "ddf fit problem.toml data.csv --posterior --out out ";
  const Outcome brief = shell(kSavedFit + fit + "--draws 20");
  CHECK(brief.status == 1);
  CHECK(brief.says("error: the chains did not converge"));
  CHECK(shell.must("ls out").out ==
        "draws.csv\nestimates.csv\nfit.checkpoint\nproblem.toml\nreport.html\n");
  CHECK_FALSE(shell.must(fit + "--resume").says("afresh"));
  CHECK_FALSE(shell.has("out/fit.checkpoint"));
}

TEST_CASE("a fitted phase holds for a table that begins at another hour") {
  const Shell shell;
  shell.must(R"t(cat > p.toml <<END
model = {states = ["x"], drift = ["-x"], diffusion = [1]}
parameters = {phase = 0.5, r = 0.01}
fit.phase = {}
prior = {mean = 0, variance = 0.5}
observation = {names = ["y"], function = "x + 5 * cos(2 * pi * t + phase)", variance = "r"}
END
printf 't,y\n2031-03-01 03:00,5\n2031-03-01 09:00,0\n2031-03-01 15:00,-5\n' > first.csv
printf 't,y\n2031-03-09 15:00,-5\n' > later.csv
ddf fit p.toml first.csv --out fit)t");
  const std::string state =
      shell.must("ddf filter fit/problem.toml later.csv | tail -1 | cut -d, -f3").out;
  CHECK(std::abs(std::stod(state)) < 1e-3);

  // A model that does not read the time still takes tables of any date.
  shell.must("ddf fit p.toml later.csv --set 'observation.function=x+phase' --out plain");
  shell.must("ddf filter plain/problem.toml first.csv");
}

}  // namespace
}  // namespace ddf::test
