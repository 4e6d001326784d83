#include <numeric>

#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

/// As "01=5 ", for the state 5 in sequence 0 at time 1.
std::string points_in(std::string_view text, const Warn& warn = {}) {
  const std::vector<Sequence> sequences = {{"a", {0.1, 0.1 + 0.2}}, {"b", {0.1, 2.0 / 3}}};
  const Points points = read_points(Scratch().put(text), {"t", {"x"}}, sequences, warn);
  REQUIRE(points.states.size() == points.where.size());
  std::ostringstream out;
  for (std::size_t i = 0; i < points.where.size(); ++i) {
    out << points.where[i].sequence << points.where[i].time << '=' << points.states[i] << ' ';
  }
  return out.str();
}

TEST_CASE("points keep their order, and times match to rounding") {
  CHECK(points_in("sequence,t,x\nb,0.666667,1\na,0.3,2\nb,0.1,3\nb,0.1,3\n") ==
        "11=1 01=2 10=3 10=3 ");
}

TEST_CASE("a row stands for every sequence or time that it does not name") {
  CHECK(points_in("t,x\n0.1,1\n0.1,2\n") == "00=1 00=2 10=1 10=2 ");
  CHECK(points_in("sequence,x\nb,1\nb,2\na,3\n") == "10=1 10=2 11=1 11=2 00=3 01=3 ");
  CHECK(points_in("x\n1,5\n") == "00=1.5 01=1.5 10=1.5 11=1.5 ");
}

TEST_CASE("a point's date is its sequence's own, at the last row of that time") {
  const ColumnNames names{"t", {"x"}};
  const auto sequences = observations_in(
      "sequence,t,x\na,2020-01-30,0\na,2020-01-31,0\na,2020-01-31,0\nb,2020-01-31,0\n", names);
  const auto read = [&](const char* text) {
    return read_points(Scratch().put(text), names, sequences, {}).where;
  };
  const auto where = read("t,x\n31.01.2020,1\n");
  REQUIRE(where.size() == 2);
  CHECK(where[0].time == 2);
  CHECK(where[1].time == 0);
  CHECK(read("x\n1\n").size() == 3);
  check_refusal([&] { read("t,x\n2020-01-30,1\n"); }, "sequence 'b' has no time 2020-01-30");
}

TEST_CASE("a time column under another name draws a warning") {
  std::string warning;
  points_in("time,x\n0.1,1\n", [&](const std::string& text) { warning = text; });
  CHECK(warning.ends_with("each point stands for every time; ignored: 'time'"));
}

TEST_CASE("an emptied cell in a table of one column does not go unnoticed") {
  std::string warning;
  const Warn warn = [&](const std::string& text) { warning += text; };
  points_in("x\n\n1\n2\n\n", warn);
  CHECK(warning.empty());
  points_in("x\n1\n\n2\n", warn);
  CHECK(warning.find("line 3: this line is blank") != std::string::npos);
  check_refusal([] { points_in("x\n1\n\"\"\n2\n"); }, "line 3: column 'x' has no value");
}

TEST_CASE("faulty points are named with their line") {
  check_refusal([] { points_in("t,x\n0.1,1\n0.1,NA\n"); }, "line 3: column 'x' has no value");
  check_refusal([] { points_in("t,x\n0.3,1\n"); }, "line 2: sequence 'b' has no time 0.3");
  check_refusal([] { points_in("t,x\n0.1001,1\n"); }, "has no time 0.1001");
  check_refusal([] { points_in("sequence,x\nc,1\n"); },
                "line 2: the observations have no sequence");
  check_refusal([] { points_in("x\n1\n#REF!\n"); }, "line 3: '#REF!' in column 'x'");
}

TEST_CASE("large times match only their own row") {
  const std::vector<Sequence> sequences = {{"0", {1.7e9, 1.7e9 + 1}}};
  const auto read = [&](const std::string& time) {
    return read_points(Scratch().put("t,x\n" + time + ",0\n"), {"t", {"x"}}, sequences, {});
  };
  CHECK(read("1700000001").where.front().time == 1);
  check_refusal([&] { read("1700000000.4"); }, "has no time");
}

TEST_CASE("too many points are refused before they are made") {
  std::vector<Sequence> sequences = {{"0", std::vector<double>(100'000)}};
  std::iota(sequences[0].times.begin(), sequences[0].times.end(), 0);
  std::string text = "x\n";
  for (int i = 0; i < 1000; ++i) text += "1\n";
  check_refusal([&] { read_points(Scratch().put(text), {"t", {"x"}}, sequences, {}); },
                "100000000 points");
}

}  // namespace
}  // namespace ddf::test
