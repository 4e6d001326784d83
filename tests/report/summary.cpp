#include "host/report/plot/rounding.hpp"
#include "host/report/report.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

std::string text_of(const Statistic& statistic) {
  const report::Rounded figure = report::rounded(statistic);
  return figure.value + "|" + figure.error;
}

Evaluation small_evaluation() {
  return {.times = {0.1, 0.2},
          .methods = {{.label = "pf:particles=1e4,substeps=1",
                       .metrics = {{"MAE", {1.5, 0.25}, {{1, 0.5}, {2}}}, {"ESS", {42}}}},
                      {.label = "=kf",
                       .role = MethodResult::Role::kReference,
                       .warnings = {"a\ndoubt"},
                       .metrics = {{"MAE", {12.3456, 0.0123}},
                                   {"NLL_capped", {1234}},
                                   {"KLD_capped", {0}},
                                   {"seconds", {0.0025}}}},
                      {.label = "ekf", .failure = "it blew up"}}};
}

TEST_CASE("a value has the digits that its error supports") {
  CHECK(text_of({0.123456, 0.00123}) == "0.1235|0.0012");
  CHECK(text_of({28.44, 0.996}) == "28.4|1.0");
  CHECK(text_of({-0.0004, 0.12}) == "0.00|0.12");
  CHECK(text_of({1.234e-7, 5.6e-9}) == "1.23e-7|0.06e-7");
  CHECK(text_of({2.5e12, 1.3e12}) == "2.5e12|1.3e12");
  CHECK(text_of({1.23456789, 1e-12}) == "1.23457|0.00000");
  CHECK(text_of({0.99996}) == "1.00|");
  CHECK(text_of({0, 0}) == "0|");
  CHECK(report::count_text(1234567) == "1,234,567");
  CHECK(report::duration_text(1.234e-5) == "12.3 µs");
  CHECK(report::duration_text(0.9999) == "1.00 s");
}

TEST_CASE("the summary is aligned, and explains flags and failures") {
  CHECK(summary_table(small_evaluation()) ==
        R"(method                                  MAE  NLL capped  ESS  time/seq
pf:particles=1e4,substeps=1    1.50 ± 0.25            -  42*         -
=kf (reference)              12.346 ± 0.012       1,234   -    2.50 ms
ekf                          failed                   -   -          -

* pf:particles=1e4,substeps=1: the median effective sample size is under 100, so its figures rest on few samples
=kf (reference): a doubt
ekf: failed: it blew up
)");
}

TEST_CASE("a sample that collapses only at some times is flagged too") {
  Evaluation evaluation = small_evaluation();
  evaluation.methods[0].metrics[1] = {"ESS", {500}, {{100}, {99}}};
  CHECK(summary_table(evaluation).find("under 100 at 1 of 2 times") != std::string::npos);
  evaluation.methods[0].metrics[1].by_time[1].value = 100;
  CHECK(summary_table(evaluation).find('*') == std::string::npos);
}

TEST_CASE("the metrics file has a row for each time and one overall") {
  const Scratch scratch;
  write_metrics(scratch / "metrics.csv", small_evaluation());
  CHECK(contents(scratch / "metrics.csv") == R"(method,metric,t,value,stderr
"pf:particles=1e4,substeps=1",MAE,0.1,1,0.5
"pf:particles=1e4,substeps=1",MAE,0.2,2,
"pf:particles=1e4,substeps=1",MAE,,1.5,0.25
"pf:particles=1e4,substeps=1",ESS,,42,
'=kf,MAE,,12.3456,0.0123
'=kf,NLL_capped,,1234,
'=kf,KLD_capped,,0,
'=kf,seconds,,0.0025,
)");
}

}  // namespace
}  // namespace ddf::test
