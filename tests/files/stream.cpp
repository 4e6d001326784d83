#include "host/files/observation_stream.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

ColumnNames streamed_columns() { return {"t", {"y1", "y2"}}; }

/// Collects what a stream hands on.
struct Listener {
  std::vector<Sequence> sequences;
  std::string warnings;
  ObservationStream stream{"data", streamed_columns(),
                           [this](const ObservationRow& row) {
                             if (row.sequence == sequences.size()) sequences.push_back({row.label});
                             Sequence& own = sequences.at(row.sequence);
                             own.times.push_back(row.time);
                             own.observations.insert(own.observations.end(), row.values.begin(),
                                                     row.values.end());
                           },
                           [this](const std::string& text) { warnings += text; }};
};

std::string read_in_pieces(std::string_view bytes, std::size_t piece) try {
  Listener listener;
  for (std::size_t at = 0; at < bytes.size(); at += piece)
    listener.stream.feed(bytes.substr(at, piece));
  const auto whole = listener.stream.finish();
  return spelled(whole.value_or(listener.sequences)) + listener.warnings;
} catch (const InputError& error) {
  return error.what();
}

std::string read_at_once(const std::string& bytes) try {
  std::string warnings;
  const std::string rows = spelled(parse_observations(
      bytes, "data", streamed_columns(), [&](const std::string& text) { warnings += text; }));
  return rows + warnings;
} catch (const InputError& error) {
  return error.what();
}

TEST_CASE("a table reads the same in pieces of any size") {
  using namespace std::string_literals;
  const std::string tables[] = {
      "t,y1,y2\n1,2,3\n2,,NA\n3,4,5",
      "\xEF\xBB\xBFLog of t y1 y2\r\n# t,y1,y2\r\n\r\n"s +
          "T (s);y2;y1\r\n1;2,5;3\r\n\r\n2;4;5\r\n3;x;1\r\n",
      "t y1 y2\r1 2 3\r# pause\r2 4 5\r\x1A",
      "sequence,t,y1,y2\r\nb,1,2,3\r\n\"a\r\nb\",1,2,3\r\n\xE9,1,2,3\r\nb,2,1,1\r\nb,2,1,1\r\n",
      "sequence,t,y1,y2\na,1,2,\nsequence,t,y1,y2\nTotal,1,2,\n",
      "7,8\nt;y1;y2\n1;1.250;2\n2;1.25;2\n",
      "t;y1;y2\n1;1.250;2\n2;1.125;2\n",
      "t,y1,y2\n1,2,3\n2,\"4,5\n",
      "t,y1,y2\n1,2\n2,3,4\n",
      "t,y1,y2\n1,2,3\n2,inf,4\n",
      "t,y1,y2\n2024-01-01,2,3\n",
      "t,y1,y2\ndate,m,m\n01/02/2020,2,3\n01/03/2020,2,3\n01/13/2020,2,3\nSource: us\n",
      "t,y1,y2\n01/02/2020,2,3\n01/03/2020,2,3\n",
      "t,y1,y2\n20200131,2,3\n20200201,2,3\n",
      "t,y1,y2\n1,2,3\nSource: us\n2,2,3\n",
      "t,y1\n1,2\n",
      "t,y1,y2\n",
      "",
      "\xFF\xFEt\0,\0y\0"s + "1\0,\0y\0"s + "2\0\n\0"s + "1\0,\0"s + "2\0,\0"s + "3\0\n\0"s};
  for (const std::string& table : tables) {
    for (std::size_t piece = 1; piece <= table.size() + 1; ++piece) {
      CHECK(read_in_pieces(table, piece) == read_at_once(table));
    }
  }
}

TEST_CASE("a row is handed on when its line ends, unless its numbers are ambiguous") {
  Listener listener;
  listener.stream.feed("A title\nt;y1;y2\n1;2;3");
  CHECK(listener.sequences.empty());
  listener.stream.feed("\n");
  CHECK(spelled(listener.sequences) == "0: 1 [2 3]; ");
  listener.stream.feed("2;1.250;3\n");
  CHECK(spelled(listener.sequences) == "0: 1 [2 3]; ");
  listener.stream.feed("3;0.5;3\n");
  CHECK(spelled(listener.sequences) == "0: 1 [2 3] 2 [1.25 3] 3 [0.5 3]; ");
}

TEST_CASE("rows wait until a date tells the order, and the wait is explained") {
  Listener listener;
  listener.stream.feed("t,y1,y2\n01/01/2020,,\n01/02/2020,2,3\n");
  CHECK(spelled(listener.sequences) == "0: 0 [_ _]; ");
  listener.stream.explain_wait();
  CHECK(listener.warnings.find("time.order") != std::string::npos);
  listener.stream.feed("01/13/2020,4,5\n");
  CHECK(spelled(listener.sequences) == "0: 0 [_ _] 1 [2 3] 12 [4 5]; ");
}

TEST_CASE("an endless line is refused without waiting for its end") {
  Listener listener;
  listener.stream.feed("t,y1,y2\n1,2,3\n");
  check_refusal([&] { listener.stream.feed(std::string(17 << 20, '1')); },
                "line 3: the row is longer than the limit");
}

TEST_CASE("a stream without its columns says what it waits for, and does not wait for ever") {
  Listener listener;
  listener.stream.feed("t,y1,z\n1,2,3\n");
  listener.stream.explain_wait();
  CHECK(listener.warnings.find("'y2'") != std::string::npos);
  std::string rows;
  for (int row = 0; row < 3000; ++row) rows += "2,3,4\n";
  check_refusal([&] { listener.stream.feed(rows); }, "'y2'");
}

}  // namespace
}  // namespace ddf::test
