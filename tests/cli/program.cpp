// The program as a shell script uses it.
#include <fmt/core.h>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

TEST_CASE("simulate, train, filter and density fit together") {
  const Shell shell;
  shell.must("ddf simulate bistable --sequences 5 --set time.count=3 --out data.csv");
  CHECK(shell.file("data.csv").starts_with("sequence,t,x1,y1\n0,0.1,"));
  const Outcome training =
      shell.must(std::string("ddf train bistable --out m.safetensors") + kTiny);
  CHECK(training.out.empty());
  CHECK(training.says("interval 3/3  step 4  loss "));
  CHECK_FALSE(training.says("\r"));
  CHECK(shell.file("m.loss.csv").starts_with("interval,fit,step,loss,rate\n1,1,"));
  CHECK_FALSE(shell.has("m.safetensors.checkpoint"));

  const Outcome estimates = shell.must("ddf filter m.safetensors data.csv --quiet");
  CHECK(estimates.header() == "sequence,t,mean_x1,sd_x1,log_evidence,ess");
  CHECK(estimates.rows() == 15);
  CHECK_FALSE(estimates.says("device"));
  CHECK(shell.must("ddf --threads 1 filter m.safetensors - < data.csv").out == estimates.out);
  const Outcome density = shell.must("ddf density m.safetensors data.csv --points data.csv");
  CHECK(density.header() == "sequence,t,x1,log_density");
  CHECK(density.rows() == 15);
  CHECK(shell.must("ddf filter m.safetensors data.csv --method grid").out ==
        shell.must("ddf filter bistable data.csv --method grid").out);
}

TEST_CASE("what info prints is a problem file") {
  const Shell shell;
  const std::string settings =
      shell.must("ddf info schlogl --set observation.variance=0.25 | tee p.toml").out;
  CHECK(settings.find("variance = 0.25") != std::string::npos);
  CHECK(shell.must("ddf info p.toml").out == settings);
  CHECK(shell.must("ddf info").out.find("lorenz96-100") != std::string::npos);
  CHECK(shell.must("ddf --version").out.starts_with("ddf 0."));
}

TEST_CASE("check compares the CPU's best instruction set with its plainest") {
  const std::string verdict = Shell().must("ddf check --device cpu --threads 2").out;
  CHECK(verdict.find("cases agree between CPU (") != std::string::npos);
  CHECK(verdict.find("1 thread)") != std::string::npos);
}

TEST_CASE("run and evaluate write their files") {
  const Shell shell;
  const Outcome run =
      shell.must(std::string("ddf run ou-1 --sequences 3 --out a/b --profile") + kTiny);
  for (const char* word : {"FME", "MAE", "KLD", "NLL", "logbsdef", "prior"})
    CHECK(run.out.find(word) != std::string::npos);
  CHECK(run.says("mlp_backward"));
  CHECK(shell.file("a/b/metrics.csv").starts_with("method,metric,t,value,stderr\n"));
  CHECK(shell.file("a/b/report.html").find("ddf run ou-1 --sequences 3") != std::string::npos);
  const Outcome metrics = shell.must(
      "ddf evaluate ou-1 --set time.count=3 --model a/b/model.safetensors --method "
      "pf:particles=50,substeps=1 --sequences 2");
  CHECK(metrics.out.find("\nmodel.safetensors,KLD,0.3,") != std::string::npos);
  CHECK(metrics.out.find(R"("pf:particles=50,substeps=1",MAE,,)") != std::string::npos);
}

TEST_CASE("the settings of a variant that is run do not reach the baselines") {
  const Shell shell;
  const std::string common =
      R"( bistable --sequences 2 --set 'evaluate.baselines=["ekf"]' --out .)";
  const std::string its_errors = " >/dev/null && grep ^ekf,MAE metrics.csv";
  CHECK(shell.must("ddf run --method pf:substeps=2" + common + its_errors).out ==
        shell.must("ddf evaluate" + common + its_errors).out);
}

TEST_CASE("a failure has its status, names its cause and leaves the output as it was") {
  const Shell shell;
  shell.must(R"(printf precious > kept; printf 't,y1\n0.1,1\n0.2,oops\n' > bad.csv)");
  const auto fails = [&](const std::string& arguments, int status, const std::string& part) {
    const Outcome outcome = shell("ddf " + arguments);
    INFO(arguments, ": ", outcome.err);
    CHECK(outcome.status == status);
    CHECK(outcome.says(part));
    CHECK(shell.file("kept") == "precious");
  };
  fails("", 2, "--help");
  fails("filtre", 2, "did you mean 'filter'?");
  fails("simulate ou-1 --sequences 0", 2, "--sequences");
  fails("train ou-1 --out kept --set train.stpes=1", 2, "did you mean 'train.steps'?");
  fails("train ou-1 --out kept --method pf", 2, "needs no training");
  fails("train ou-1 --out absent/m", 2, "absent");
  fails(std::string("train ou-1 --out kept --set train.rate=1e25") + kTiny, 1, "diverged");
  fails("filter ou-1 bad.csv --method kf --out kept", 2, "oops");
  fails("filter ou-1 kept --method kf --out kept", 2, "also an input");
  fails("train ou-1 --out ''", 2, "must go to a file");
  fails("run bistable --set reference.method=kf", 2, "needs a linear model");
  fails("filter ou-1 bad.csv --method logbsdef --out kept", 2, "trained first");
  fails("filter absent.safetensors bad.csv --out kept", 2, "absent.safetensors");
  fails(
      "evaluate lorenz96-20 --method pf:particles=50,substeps=1 --set time.count=30 --sequences 1 "
      "--out d",
      1, "blew up");
}

TEST_CASE("training that is killed resumes to the same bytes") {
  const Shell shell;
  const std::string train = std::string("ddf train bistable --checkpoint-every 0 --quiet") + kTiny +
                            " --set train.steps=1500";
  shell.must(train + " --out whole");
  for (const std::string signal : {"INT", "TERM", "KILL"}) {
    CAPTURE(signal);
    const Outcome killed =
        shell(fmt::format("rm -f m; {} --out m & while [ ! -e m.checkpoint ] && kill -0 $!; do :; "
                          "done; kill -{} $!; wait $!",
                          train, signal));
    CHECK(killed.status != 0);
    CHECK(killed.says("--resume") == (signal != "KILL"));
    CHECK(shell(train + " --out m --resume --seed 1").says("seed is 0 there and 1 here"));
    CHECK(shell.must(train + " --out m --resume").err.empty());
    CHECK(shell.file("m") == shell.file("whole"));
    CHECK(shell.file("m.loss.csv") == shell.file("whole.loss.csv"));
  }
  CHECK(shell.must(train + " --out m --resume").says("already finished"));
}

}  // namespace
}  // namespace ddf::test
