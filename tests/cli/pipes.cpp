// `ddf filter … -` at the end of a pipe.
#include <fmt/core.h>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

TEST_CASE("each row is answered before the next is sent, as it would be from a file") {
  const Shell shell;
  shell.must(std::string("ddf train ou-1 --out m") + kTiny);
  for (const char* filter : {"m", "m --method kf", "m --method ekf", "m --method enkf",
                             "m --method pf", "m --method grid", "m --method prior"}) {
    INFO(std::string(filter));
    const Outcome live = shell.must(fmt::format(R"(rm -f rows answers; mkfifo rows answers
      timeout 60 ddf filter {} - <rows >answers &
      exec 3>rows 4<answers
      ask() {{ printf "$1" >&3; read -r answer <&4 && echo "$answer"; }}
      ask 't,y1\n0.1,1\n' && ask '' && ask '0.2,0.5\r' && ask '\n0.3,-1\n' && exec 3>&- && wait $!)",
                                                filter));
    CHECK(live.out ==
          shell
              .must(fmt::format(R"(printf 't,y1\n0.1,1\n0.2,0.5\n0.3,-1\n' >d; ddf filter {} d)",
                                filter))
              .out);
  }
}

TEST_CASE("sequences may follow one another without end, or interleave within a limit") {
  const Shell shell;
  shell.must("ddf simulate bistable --sequences 300 --set time.count=2 --out many.csv");
  const std::string filter = "ddf filter bistable - --method pf:particles=64";
  CHECK(shell.must("cat many.csv | " + filter).out == shell.must(filter + " <many.csv").out);
  const std::string by_time = " | sort -s -t, -k2,2n | ";
  CHECK(shell.must("head -n 41 many.csv" + by_time + filter + " | sort").out ==
        shell.must(filter + " <many.csv | head -n 41 | sort").out);
  const Outcome too_many = shell("cat many.csv" + by_time + filter);
  CHECK(too_many.status == 2);
  CHECK(too_many.says("sequence 0 comes back after 256 others"));
  CHECK(shell.must("cat many.csv" + by_time + filter + " --out o && cat o").rows() == 600);
}

TEST_CASE("a pipe may carry an array, and a bad row keeps the answers before it") {
  const Shell shell;
  shell.must("for f in d.csv d.npy; do ddf simulate ou-1 --sequences 2 --out $f; done");
  CHECK(shell.must("cat d.npy | ddf filter ou-1 - --method kf").out ==
        shell.must("ddf filter ou-1 d.csv --method kf").out);
  const Outcome bad = shell(R"(printf 't,y1\n1,1\n2,1\n1,1\n' | ddf filter ou-1 - --method kf)");
  CHECK(bad.status == 2);
  CHECK(bad.rows() == 2);
  CHECK(bad.says("standard input, line 4: the time 1 runs backwards from 2 of line 3"));
  const Outcome empty = shell("true | ddf filter ou-1 - --method kf");
  CHECK(empty.says("it is empty"));
  CHECK(empty.out.empty());
}

}  // namespace
}  // namespace ddf::test
