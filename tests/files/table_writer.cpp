#include "host/files/table_writer.hpp"

#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

std::string written(const std::string& text, std::optional<double> number) {
  const Scratch scratch;
  TableWriter writer(scratch / "out.csv", {"a", "=b"});
  writer.text(text);
  writer.number(number);
  writer.end_row();
  writer.commit();
  const std::string bytes = contents(scratch / "out.csv");
  REQUIRE(bytes.starts_with("a,'=b\n"));
  return bytes.substr(6);
}

TEST_CASE("numbers take their shortest exact form") {
  CHECK(written("x", 0.1) == "x,0.1\n");
  CHECK(written("x", 0.1 + 0.2) == "x,0.30000000000000004\n");
  CHECK(written("x", 1871) == "x,1871\n");
  CHECK(written("x", -5e-324) == "x,-5e-324\n");
  CHECK(written("x", std::nullopt) == "x,\n");
}

TEST_CASE("text is quoted where it must be, and never a formula") {
  const std::pair<std::string, std::string> cells[] = {
      {"pf:particles=1e4,substeps=1", "\"pf:particles=1e4,substeps=1\""},
      {"a\"b\n", "\"a\"\"b\n\""},
      {" a", "\" a\""},
      {"#1", "\"#1\""},
      {"=1+1", "'=1+1"},
      {"@SUM(A1)", "'@SUM(A1)"},
      {"-3+A1", "'-3+A1"},
      {"-inf", "'-inf"},
      {"\t+A1", "\"'\t+A1\""},
      {"'=1", "''=1"},
      {"'a", "'a"},
      {"-3", "-3"},
      {"+1.5e3", "+1.5e3"},
  };
  for (const auto& [text, cell] : cells) CHECK(written(text, 1) == cell + ",1\n");
}

TEST_CASE("cells of every length survive the buffers of writing and reading") {
  const Scratch scratch;
  TableWriter writer(scratch / "out.csv", {"sequence", "t", "y1", "y2"});
  std::vector<Sequence> given;
  for (int s = 0; s < 70; ++s) {
    Sequence& sequence =
        given.emplace_back(Sequence{std::string(s + 1, 'a') + (s % 2 == 1 ? "é" : "")});
    for (int k = 0; k < 40; ++k) {
      const double values[] = {std::ldexp(k - 7.0, -s), -1.7976931348623157e-300 * (k + 1)};
      sequence.times.push_back(0.25 * k);
      sequence.observations.insert(sequence.observations.end(), {values[0], values[1]});
      writer.text(sequence.label);
      writer.number(0.25 * k);
      writer.numbers(values);
      writer.end_row();
    }
  }
  writer.commit();
  CHECK(spelled(observations_in(contents(scratch / "out.csv"))) == spelled(given));
}

TEST_CASE("a table with a fault is not written") {
  const Scratch scratch;
  const auto path = scratch.put("old");
  check_refusal<Error>([&] { TableWriter(path, {"a"}).number(NAN); }, "column 'a' of row 1");
  check_refusal<Error>([&] { TableWriter(path, {"a"}).end_row(); }, "row 1 does not end");
  check_refusal([&] { const TableWriter writer(path, {"a", "a"}); }, "named 'a'");
  CHECK(contents(path) == "old");
}

}  // namespace
}  // namespace ddf::test
