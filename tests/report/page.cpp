#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/report/figures.hpp"
#include "host/report/report.hpp"
#include "tests/report/sample.hpp"

namespace ddf::test {
namespace {

bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

/// The inside of a start tag: a name, then distinct attributes with quoted values.
void check_start_tag(std::string_view tag) {
  std::set<std::string_view> names;
  for (std::size_t at = tag.find(' '); at < tag.size() && tag.substr(at) != "/";) {
    const std::size_t equals = tag.find("=\"", at);
    REQUIRE((tag[at] == ' ' && equals != std::string_view::npos));
    REQUIRE(names.insert(tag.substr(at, equals - at)).second);
    at = tag.find('"', equals + 2) + 1;
    REQUIRE(at != 0);
  }
}

/// The page is written so that it is also well-formed XML.
void check_well_formed(std::string_view page) {
  std::vector<std::string> open;
  for (std::size_t at = page.find("<html"); at < page.size(); at = page.find('<', at + 1)) {
    const std::string_view tag = page.substr(at + 1, page.find('>', at) - at - 1);
    REQUIRE_FALSE(has(tag, "<"));
    if (tag.starts_with('/')) {
      REQUIRE_FALSE(open.empty());
      REQUIRE(open.back() == std::string(tag.substr(1)));
      open.pop_back();
    } else {
      check_start_tag(tag);
      if (!tag.ends_with('/')) open.emplace_back(tag.substr(0, tag.find(' ')));
    }
  }
  CHECK(open.empty());
}

std::string checked_page(const Evaluation& evaluation) {
  std::string page = report_html(evaluation);
  check_well_formed(page);
  for (const std::string part :
       {"nan", "inf", "<script", "<link", "href", "src=", "url(", "@import"}) {
    CHECK_MESSAGE(!has(page, part), part);
  }
  return page;
}

void fill_with(Evaluation& evaluation, double value) {
  std::ranges::fill(evaluation.example.sequence.states, value);
  for (MethodResult& method : evaluation.methods) {
    for (Metric& metric : method.metrics) {
      metric.overall = {value, std::abs(value)};
      std::ranges::fill(metric.by_time, metric.overall);
    }
    for (auto* rows :
         {&method.on_example.mean, &method.on_example.sd, &method.on_example.density}) {
      for (std::vector<double>& row : *rows) std::ranges::fill(row, value);
    }
    for (LossRecord& record : method.losses) record.loss = value;
  }
}

TEST_CASE("the page has every part and stands alone") {
  const std::string page = checked_page(sample_evaluation());
  for (const std::string part :
       {"Summary", "Metrics over time", "One sequence", "Filtering densities", "Training loss",
        "ddf evaluate sample", "step = 0.1"}) {
    CHECK_MESSAGE(has(page, part), part);
  }
}

TEST_CASE("users' names stay text") {
  const std::string name = "<script>&\"\x01\xFF{}";
  Evaluation evaluation = sample_evaluation();
  evaluation.problem = evaluation.device = evaluation.command = evaluation.settings = name;
  evaluation.time_name = evaluation.state_names[0] = evaluation.methods[0].label = name;
  evaluation.methods[1].label = name + std::string(300, '&');
  evaluation.methods[1].warnings = {name};
  evaluation.methods[2] = {.label = name, .failure = name};
  const std::string page = checked_page(evaluation);
  CHECK(has(page, "<h1>&lt;script&gt;&amp;&quot; \uFFFD{}</h1>"));
  CHECK(page.find_first_of("\x01\xFF") == std::string::npos);
  CHECK_FALSE(has(page, "&&"));
}

TEST_CASE("degenerate results still give a sound page") {
  checked_page({});
  checked_page(sample_evaluation({.methods = 1, .times = 1, .windows = 1}));
  for (const double value : {0.0, -1.0, 5e-324, 1e-200, 1.7e308}) {
    CAPTURE(value);
    Evaluation evaluation = sample_evaluation();
    evaluation.example.sequence.observations[3] = NAN;
    fill_with(evaluation, value);
    checked_page(evaluation);
  }
}

TEST_CASE("a long run of many methods stays small") {
  const Evaluation evaluation = sample_evaluation({.methods = 10, .times = 1000, .states = 4});
  CHECK(checked_page(evaluation).size() < 6'000'000);
}

TEST_CASE("the loss runs over cumulative steps, and thinning keeps a spike") {
  Evaluation evaluation = sample_evaluation({.times = 3, .windows = 5000});
  evaluation.methods[0].losses[7777].loss = 99;
  const report::Figure figure = report::loss_figure(report::styled_methods(evaluation));
  const report::Panel& panel = figure.rows.at(0).at(0);
  const report::Series& series = panel.series.at(0);
  CHECK(series.x.size() <= 1200);
  CHECK(std::ranges::is_sorted(series.x));
  CHECK(series.x[std::ranges::max_element(series.y) - series.y.begin()] == 7778 * 200);
  CHECK(panel.y.scale() == report::Axis::Scale::kLog);
  REQUIRE(panel.stretches.size() == 3);
  CHECK(panel.stretches[1].range.low == 1e6);
  CHECK(panel.stretches[1].range.high == 2e6);
}

TEST_CASE("the reference's zeros are left out of the plots") {
  const Evaluation evaluation = sample_evaluation();
  const report::Figure figure = metric_figure(evaluation, report::styled_methods(evaluation));
  CHECK(figure.rows.at(0).at(0).y_label == "FME");
  CHECK(figure.rows.at(0).at(0).series.size() == 4);
  CHECK(figure.rows.at(0).at(1).series.size() == 5);
}

TEST_CASE("a filter that blows up does not flatten the others") {
  Evaluation evaluation = sample_evaluation();
  evaluation.methods[1].on_example.mean[0].back() = 1e9;
  const report::Figure figure = trajectory_figure(evaluation, report::styled_methods(evaluation));
  const report::Axis& axis = figure.rows.at(0).at(0).y;
  CHECK(axis.position(1) - axis.position(0) > 0.2);
}

TEST_CASE("no two methods look alike") {
  const Evaluation evaluation = sample_evaluation({.methods = 20});
  std::set<std::string> looks;
  for (const auto& method : report::styled_methods(evaluation))
    looks.insert(line_svg(method.style, "M0 0"));
  CHECK(looks.size() == 22);
}

}  // namespace
}  // namespace ddf::test
