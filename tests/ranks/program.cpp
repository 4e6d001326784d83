// The program under mpirun, beside one process.
#include <fmt/core.h>

#include "host/training/model_file.hpp"
#include "tests/cli/shell.hpp"
#include "tests/ranks/agreement.hpp"

namespace ddf::test {
namespace {

/// Seven groups, which neither two nor three ranks can share evenly.
constexpr const char* kShort =
    " --set time.count=3 --set 'train={steps=6,substeps=2,batch=35,groups=7,pool=50}' --set "
    "network.width=8";

constexpr const char* kFit =
    "fit ou-1 single.csv --set prior.mean=m --set parameters.m=1 --set 'fit.m={}' --posterior "
    "--out fit && cat fit/draws.csv";

std::string ddf_on(int ranks) { return fmt::format("'{}' -n {} ddf ", DDF_MPIEXEC, ranks); }

int occurrences(const std::string& text, const std::string& part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

TEST_CASE("two and three ranks follow one rank's losses and weights") {
  const Shell shell;
  for (const std::string subject :
       {"bistable", "bistable --method bsdef", "ou-1 --method dsf:dataset=4",
        "ou-1 --method logdsf --set network.encoder=lstm",
        "lorenz96-10 --method logbsdef:lead=1,substeps=16", "lorenz96-10 --set network.form=chain",
        "lorenz96-10 --method mixture:missing=0.5,substeps=16,network.members=0",
        "lorenz96-10 --method mixture:substeps=16,window=1,network.members=12"}) {
    const std::string train = "train " + subject + kShort;
    shell.must("ddf " + train + " --out one");
    for (const int ranks : {2, 3}) {
      INFO(subject, " on ", ranks);
      CHECK(occurrences(shell.must(ddf_on(ranks) + train + " --out many").err, "trained ") == 1);
      const TrainedModel shared = load_model(shell.path("many"));
      CHECK(shared.ranks == ranks);
      check_same_training(shared, load_model(shell.path("one")));
    }
  }
}

TEST_CASE("ranks write the rows and the warnings of one process") {
  const Shell shell;
  shell.must("ddf simulate bistable --sequences 7 --set time.count=3 --out data.csv");
  shell.must("head -4 data.csv > single.csv");
  shell.must(std::string("ddf train bistable --out m.safetensors") + kShort);
  for (const std::string command :
       {"filter m.safetensors data.csv", "filter bistable data.csv --method pf:particles=3",
        "filter bistable single.csv --method ekf", "filter m.safetensors -",
        "density m.safetensors data.csv --points data.csv", "simulate ou-1 --sequences 2",
        "smooth bistable data.csv --method pf:particles=50 --draws 2",
        "smooth bistable data.csv --method ukf --report r.html; sed /'^<pre>'/d r.html", kFit,
        "evaluate m.safetensors --method pf:particles=3 --sequences 5 | grep -v ,seconds,"}) {
    CAPTURE(command);
    const Outcome one = shell.must("cat data.csv | ddf --quiet " + command);
    const Outcome three = shell.must("cat data.csv | " + ddf_on(3) + "--quiet " + command);
    CHECK(one.rows() > 0);
    CHECK(three.out == one.out);
    CHECK(three.err == one.err);
  }
}

TEST_CASE("an error ends the job with one message") {
  const Shell shell;
  shell.must(R"(printf 'sequence,t,y1\na,0.1,1\nb,0.1,1e20\nc,0.1,1e20\n' > late.csv)");
  const auto fails = [&](const std::string& arguments, int status, const std::string& part) {
    const Outcome outcome = shell(ddf_on(3) + arguments);
    INFO(arguments, ": ", outcome.err);
    CHECK(outcome.status == status);
    CHECK(outcome.says(part));
    CHECK(occurrences(outcome.err, "ddf: error") == 1);
    CHECK_FALSE(shell.has("out"));
  };
  fails("train ou-1 --out absent/m", 2, "absent");
  fails("train ou-1 --out out --set train.groups=2", 2, "3 ranks cannot share the 2 sequences");
  fails(std::string("train ou-1 --out out --set train.rate=1e25") + kShort, 1, "diverged");
  fails("filter ou-1 late.csv --method kf --out out", 2, "sequence b");  // The leader's is sound.
}

TEST_CASE("processes that a launcher started, but MPI did not join, refuse to run") {
  const Shell shell;
  const std::string command = " ddf simulate ou-1 --sequences 1 --out out";
  for (const std::string launcher : {"SLURM_STEP_NUM_TASKS=4", "PMI_SIZE=4"}) {
    const Outcome outcome = shell(launcher + command);
    INFO(launcher, ": ", outcome.err);
    CHECK(outcome.status == 2);
    CHECK(outcome.says("4 processes were launched"));
    CHECK_FALSE(shell.has("out"));
  }
  shell.must("SLURM_STEP_NUM_TASKS=1" + command);
  shell.must("SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=1" + command);
  shell.must("SLURM_STEP_NUM_TASKS=4 " + ddf_on(2) + "simulate ou-1 --sequences 1 --out out");
}

TEST_CASE("without its MPI module the program runs alone, and refuses to be one of several") {
  const Shell shell;
  const std::string command = " bin/ddf simulate ou-1 --sequences 1 --out out";
  shell.must("mkdir bin && cp \"$(command -v ddf)\" bin");
  const Outcome outcome = shell("OMPI_COMM_WORLD_SIZE=2" + command);
  CHECK(outcome.status == 2);
  CHECK(outcome.says("MPI cannot be loaded"));
  CHECK_FALSE(shell.has("out"));
  shell.must(command);
}

TEST_CASE("a run that loses a rank resumes, also on another number of ranks") {
  const Shell shell;
  // Long enough to be caught running. Much longer, and training amplifies the ranks' rounding.
  const std::string train = std::string("train bistable --checkpoint-every 0 --quiet") + kShort +
                            " --set 'train={steps=400,rate=1e-4}' --out ";
  const auto kill_one = [&](const std::string& signal) {
    const Outcome killed = shell(
        fmt::format("rm -f m; {}{} m & while [ ! -e m.checkpoint ] && kill -0 $!; do :; done; "
                    "kill -{} $(pgrep -n -P $!); wait $!",
                    ddf_on(2), train, signal));
    CHECK(killed.status != 0);
    CHECK(occurrences(killed.err, "--resume") == (signal == "TERM" ? 1 : 0));
    REQUIRE_FALSE(shell.has("m"));
  };
  shell.must(ddf_on(2) + train + "whole");
  kill_one("KILL");
  CHECK(shell.must(ddf_on(2) + train + "m --resume").err.empty());
  CHECK(shell.file("m") == shell.file("whole"));

  kill_one("TERM");
  CHECK(shell.must(ddf_on(3) + train + "m --resume").err.empty());
  check_same_training(load_model(shell.path("m")), load_model(shell.path("whole")));
}

}  // namespace
}  // namespace ddf::test
