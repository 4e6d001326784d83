// Smoothing, fitting and their reports from the command line.
#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr const char* kSetUp = R"t(cat > p.toml <<END
model = {states = ["x"], drift = ["-k * x"], diffusion = ["s"]}
parameters = {k = 0.5, s = 1}
fit = {k = {lower = 0, upper = 5}, s = {lower = 0}}
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = 0.25}
time = {start = 2024-02-27, step = 1, count = 150}
END
ddf simulate p.toml --sequences 2 --out data.csv)t";

bool holds(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

TEST_CASE("smooth writes estimates or trajectories, with dates") {
  const Shell shell;
  shell.must(kSetUp);
  const Outcome rows = shell.must("ddf smooth p.toml data.csv --method kf --quantiles 0.1");
  CHECK(rows.header() == "sequence,t,mean_x,sd_x,q0.1_x");
  CHECK(rows.rows() == 300);
  const Outcome draws = shell.must("ddf smooth p.toml data.csv --method kf --draws 3");
  CHECK(draws.header() == "sequence,draw,t,x");
  CHECK(draws.rows() == 900);
  CHECK(holds(draws.out, "\n1,2,2024-02-29,"));
}

TEST_CASE("a fit's problem file gives its evidence again") {
  const Shell shell;
  shell.must(kSetUp);
  shell.must("ddf fit p.toml data.csv --out fit");
  CHECK(shell.file("fit/estimates.csv").starts_with("parameter,estimate,stderr,lower,upper\nk,"));
  CHECK(shell.must("ls fit").out == "estimates.csv\nproblem.toml\nreport.html\n");
  CHECK(shell
            .must(R"(ddf filter fit/problem.toml data.csv --method kf |
      awk -F, 'NR > 1 {last[$1] = $5} END {printf "%.6f", last[0] + last[1]}')")
            .out ==
        shell.must(R"(awk -F, '$1 == "log_evidence" {printf "%.6f", $2}' fit/estimates.csv)").out);
  CHECK(shell("ddf fit fit/problem.toml data.csv --out fit").says("would overwrite"));

  const Outcome brief =
      shell("ddf fit p.toml data.csv --posterior --chains 2 --draws 10 --starts 1 --out fit");
  CHECK(brief.status == 1);
  CHECK(brief.says("did not converge"));
  CHECK(shell.file("fit/draws.csv").starts_with("chain,draw,k,s\n0,0,"));
  CHECK(shell.file("fit/estimates.csv")
            .starts_with("parameter,estimate,stderr,mc_error,rhat,ess,lower,upper\n"));
}

TEST_CASE("a report finds no fault in the right model, and names those of wrong ones") {
  const Shell shell;
  shell.must(kSetUp);
  const auto page = [&](const std::string& arguments) {
    shell.must("ddf filter p.toml --report r.html " + arguments);
    return shell.file("r.html");
  };
  for (const std::string method : {"kf", "pf:particles=2000,substeps=8"}) {
    CHECK(holds(page("data.csv --method " + method), "No check finds a fault"));
    const std::string with_report = shell.file(".out");
    CHECK(shell.must("ddf filter p.toml data.csv --method " + method).out == with_report);
  }
  CHECK(holds(page("data.csv --method kf --set parameters.s=0.4"), "too narrow"));
  CHECK(holds(page("data.csv --method kf --set parameters.s=3"), "too wide"));
  CHECK(holds(page("data.csv --method kf --set parameters.k=5 --set parameters.s=3"),
              "at a lag of 1"));
  CHECK(holds(page("data.csv --method kf --set 'observation.function=x-2'"), "lies above"));
  shell.must("awk -F, -v OFS=, 'NR == 4 {$4 = 50} 1' data.csv > slip.csv");
  CHECK(holds(page("slip.csv --method kf"), "<b>sequence 0, t = 2024-03-01</b>: row 3 has y = 50"));
  CHECK(shell("ddf filter p.toml data.csv --method kf --report data.csv").says("also an input"));
}

}  // namespace
}  // namespace ddf::test
