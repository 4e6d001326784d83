// Tables that lack a time, run backwards, have other columns, or spell their values in other ways.
#include "tests/defaults/tables_support.hpp"

namespace ddf::test {
namespace {

std::string read_as(const std::string& csv, const std::string& settings = "") {
  CAPTURE(csv);
  return spelled(table_in(walk_with(settings), csv));
}

/// Rows at t = 1, 2, … beside a column with these cells.
std::string beside(const std::string& name, const TextList& cells, int repeats = 1) {
  std::string csv = name + ",t,y\n";
  int time = 0;
  for (const std::string& cell : cells) {
    for (int k = 0; k < repeats; ++k) csv += cell + "," + std::to_string(++time) + ",1\n";
  }
  return csv;
}

TEST_CASE("rows without times are a step apart") {
  CHECK(read_as("y\n5\nNA\n\"\"\n7\n\n") == "0: 1 [5] 2 [_] 3 [_] 4 [7]; ");
  CHECK(read_as("y\n5\n6\n", "time = {start = 10, step = 0.5}") == "0: 10.5 [5] 11 [6]; ");
  CHECK(read_as("y\n5\n6\n", "time.start = 'first'") == "0: 0 [5] 1 [6]; ");
  CHECK(read_as("sequence,y\na,5\nb,6\na,7\n") == "a: 1 [5] 2 [7]; b: 1 [6]; ");
  CHECK(read_as("y,note\n5,fine\n,\n7,wet\n,\n") == "0: 1 [5] 2 [_] 3 [7]; ");
  CHECK(read_as(",y,other\n0,5,3\n1,6,4\n2,7,2\n") == "0: 1 [5] 2 [6] 3 [7]; ");
  CHECK(read_as("y,day\nTrue,Mon\nFalse,Tue\n") == "0: 1 [1] 2 [0]; ");
  const Sequence dated =
      table_in(walk_with("time = {start = 2023-12-31, unit = 'month'}"), "y\n5\n6\n").front();
  CHECK(dated.calendar.value().text_of(dated.times.back()) == "2024-02-29");
  check_table_refused(walk_with(), "y\n5\n\n7\n", "line 3: this blank line could be a missing");
  check_table_refused(walk_with(), "y\nabout 5\n7\n", "line 2: this line has no number");
  CHECK(read_as("y\n[kg]\n7\n") == "0: 1 [7]; ");
}

TEST_CASE("an unread column that could be the time is refused by its name") {
  check_table_refused(walk_with(), "when,y\n2024-01-01,5\n", "set time.column = \"when\"");
  check_table_refused(walk_with(), "y,hour\n5,23\n6,0\n7,1\n", "'hour' could be the time");
  check_table_refused(walk_with(), "Zeit;y\n0,5;5\n1,5;6\n4;7\n", "'Zeit' could be the time");
  check_table_refused(walk_with(), ",y\n1871,5\n1872,6\n", "column 1, which has no name,");
}

TEST_CASE("a table with its newest row first is read from its end") {
  const std::pair<std::string, std::string> tables[] = {
      {"t,y\n3,7\n2,6\n2,5\n1,4\n", "0: 1 [4] 2 [5] 2 [6] 3 [7]; "},
      {"sequence,t,y\nb,2024-01-03,7\na,2024-01-03,6\nb,2024-01-01,5\na,2024-01-02,4\n",
       "b: 0 [5] 2 [7]; a: 0 [4] 1 [6]; "}};
  for (const auto& [csv, right] : tables) {
    CHECK(spelled(at_once(walk_with(), csv)) == right);
    CHECK(spelled(piped(walk_with(), csv, csv.size() - 1)) == right);
  }
  const Config berlin = walk_with("time = {unit = 'hour', zone = 'Europe/Berlin'}");
  CHECK(at_once(berlin, table_at({"2023-10-29 03:00", "2023-10-29 02:00", "2023-10-29 02:00",
                                  "2023-10-29 01:00"}))[0]
            .times == TimeList{0, 1, 2, 3});
  check_refusal([] { at_once(walk_with(), "t,y\n5,1\n4,1\n6,1\n2,1\n1,1\n"); },
                "line 3: the time 4 runs backwards from 6 of line 4");
  check_refusal([] { piped(walk_with(), "t,y\n5,1\n4,1\n", 4); }, "so give a file");
}

TEST_CASE("data.sequence names the column of labels") {
  CHECK(read_as("Patient,t,y\nP1,1,5\nP2,1,6\nP1,2,7\n", "data.sequence = 'patient'") ==
        "P1: 1 [5] 2 [7]; P2: 1 [6]; ");
  check_table_refused(walk_with("data.sequence = 'patient'"), "t,y\n1,5\n", "no column 'patient'");
  CHECK(read_as(beside("station", {"a", "b"}, 2), "data.sequence = ''") ==
        "0: 1 [1] 2 [1] 3 [1] 4 [1]; ");
}

TEST_CASE("labels that are nearly alike are refused unless they begin together") {
  check_table_refused(walk_with(), "sequence,t,y\nÅs,1,2\na\u030As,2,3\n", "spell them alike");
  CHECK(read_as("sequence,t,y\na,1,2\nA,1,3\n") == "a: 1 [2]; A: 1 [3]; ");
}

TEST_CASE("an unread column that looks like a key is refused by its name") {
  const std::pair<std::string, std::string> tables[] = {
      {"PatientID", beside("PatientID", {"17", "4"}, 3)},
      {"station name", beside("station name", {"Oslo", "Bern", "Oslo", "Bern"})},
      {"tank", beside("tank", {"T01", "T02"}, 4)},
      {"who", beside("who", {"Ann", "Ben", "Cy"}, 5)},
      {"Land", "Land,t,y\nDE,1,1\nFR,1,1\nDE,2,1\nFR,2,1\n"},
      {"subject", "subject,t,y\n1,1,1\n1,2,1\n2,1,1\n2,2,1\n"}};
  for (const auto& [name, csv] : tables)
    check_table_refused(walk_with(), csv, "data.sequence = \"" + name + "\"");
  check_table_refused(walk_with(), "t,month,y\n2020,1,5\n2020,2,6\n", "part of the time");
}

TEST_CASE("other unread columns are passed over") {
  for (const std::string& csv :
       {beside("weekday", {"Mon", "Tue", "Wed"}, 4), beside("month", {"Jan", "Feb", "Mar"}, 4),
        beside("quality flag", {"Q1", "Q2", "Q3"}, 4), beside("run_status", {"a", "b", "c"}, 4),
        beside("comment", {"calm", "gusty", "storm"}, 4), beside("sky", {"sun", "fog", "sun"}, 4),
        beside("release", {"final", "provisional"}, 6), beside("station", {"Oslo"}, 12),
        beside("dose", {"10", "20", "30"}, 4), beside("text", {"", "moved", ""}, 4),
        beside("id", {"1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12"})}) {
    CAPTURE(csv);
    CHECK(table_in(walk_with(), csv).at(0).times.size() == 12);
  }
}

TEST_CASE("R's rows may begin with names that the header has no cell for") {
  for (const char* csv : {"\"t\" \"y\"\n\"1\" 2 5\n\"2\" 4 NA\n", "t y\n1 2 5\n2 4 NA\n",
                          "\"t\";\"y\"\n\"a\";2;5\n\"b\";4;NA\n"}) {
    CHECK(read_as(csv) == "0: 2 [5] 4 [_]; ");
  }
  CHECK(read_as("\"y\"\n\"1\" 5\n\"2\" 6\n") == "0: 1 [5] 2 [6]; ");
}

TEST_CASE("amounts, per cents and words for yes and no are numbers") {
  const std::pair<TextList, TimeList> columns[] = {
      {{"$1,234.50", "-$5.25", "$-5", "($1,000.00)", "$ (7)", "$ -", "12"},
       {1234.5, -5.25, -5, -1000, -7, 0, 12}},
      {{"$1,250", "$980"}, {1250, 980}},
      {{"1.234,50\u00A0€", "-3,25 €"}, {1234.5, -3.25}},
      {{"£3", "\u2212£4"}, {3, -4}},
      {{"CHF 1'234.5", "CHF -2"}, {1234.5, -2}},
      {{"₹1,23,456.50"}, {123456.5}},
      {{"12.5%", "-3 %", "0"}, {12.5, -3, 0}},
      {{"TRUE", "false", "Yes", "no", "1"}, {1, 0, 1, 0, 1}}};
  for (const auto& [cells, right] : columns) {
    std::string csv = "t,y\n";
    for (const std::string& cell : cells) csv += "1,\"" + cell + "\"\n";
    CAPTURE(csv);
    CHECK(table_in(walk_with(), csv).front().observations == right);
  }
  CHECK(read_as("t;y\n1;1.250 €\n") == "0: 1 [1250]; ");
  CHECK(read_as("t,y\n1,5%\n2,-99\n", "observation.missing = -99") == "0: 1 [5] 2 [_]; ");
  for (const char* rows : {"1,$5\n2,€6\n", "1,0.1\n2,12%\n", "1,20.5\n2,off\n"})
    check_table_refused(walk_with(), std::string("t,y\n") + rows, "are not in one unit");
  for (const char* cell : {"$1.2M", "-($5)", "5%%"})
    check_table_refused(walk_with(), std::string("t,y\n1,") + cell + "\n", "is not a number");
}

TEST_CASE("a map runs once for each unit of time unless time.step is set") {
  const std::string model = "model = {map = ['0.5 * x1 + 1'], noise = [1]}";
  ScalarKalman kalman;
  for (const double value : {2.0, 3.0}) {
    kalman.step(0.5, 1, 1);
    kalman.observe(value, 1);
  }
  const Config config = with_model(model);
  check_methods(config, {"0", {1, 2}, {2, 3}}, kalman.answer(), {{"kf", 1e-9}});
  check_refusal([&] { filtered(classical(config, "kf"), {"0", {0.1, 0.2}, {2, 3}}); }, "time.step");
  CHECK(with_model("model = {drift = 0, diffusion = 1}").problem.time.step == 0.1);
  check_table_refused(walk_with(), table_at({"2024-01-31", "2024-02-29", "2024-03-31"}),
                      "set time.unit");
}

TEST_CASE("a default prior far before the first row is refused, and a stated one is taken") {
  const Sequence years{"0", {1950, 1951}, {0.5, 1}};
  check_refusal([&] { filtered(classical(walk_with(), "kf"), years); }, "time.start is not set");
  ScalarKalman kalman;
  kalman.step(1, 0, 1950);
  kalman.observe(0.5, 1);
  const Filtered stated = filtered(classical(walk_with("time.start = 0"), "kf"), years);
  CHECK(stated.estimates.front().mean.front() == doctest::Approx(kalman.mean));
  CHECK(filtered(classical(walk_with(), "kf"), {"0", {60, 120}, {0.5, 1}}).warnings.empty());
}

}  // namespace
}  // namespace ddf::test
