#include <cstdint>

#include "host/files/table_writer.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

using namespace std::string_literals;

std::string npy(const std::string& type, const std::string& shape, const std::string& data,
                const std::string& fortran = "False") {
  std::string header =
      "{'descr': " + type + ", 'fortran_order': " + fortran + ", 'shape': " + shape + ", }";
  while ((header.size() + 11) % 64 != 0) header += ' ';
  header += '\n';
  return "\x93NUMPY\1\0"s + bytes_of<std::uint16_t>({static_cast<std::uint16_t>(header.size())}) +
         header + data;
}

TEST_CASE("a plain array has its columns in the documented order") {
  const std::string expected = "0: 1 [2 -3] 4 [5 6]; ";
  const std::string arrays[] = {
      npy("'<f8'", "(2, 3)", bytes_of<double>({1, 2, -3, 4, 5, 6})),
      npy("'<f4'", "(2, 3)", bytes_of<float>({1, 4, 2, 5, -3, 6}), "True"),
      npy("'<i8'", "(2, 4)", bytes_of<std::int64_t>({0, 1, 2, -3, 0, 4, 5, 6})),
      npy("'>i2'", "(2, 3)", "\0\1\0\2\xFF\xFD\0\4\0\5\0\6"s),
  };
  for (const std::string& array : arrays) CHECK(spelled(observations_in(array)) == expected);
}

TEST_CASE("a time in single precision is the decimal that it prints as") {
  CHECK(observations_in(npy("'<f4'", "(1, 3)", bytes_of<float>({0.1F, 0, 0})))[0].times[0] == 0.1);
}

TEST_CASE("a vector is a list of points in one dimension") {
  const std::string array = npy("'<f8'", "(2,)", bytes_of<double>({7, 8}));
  const Points points = read_points(Scratch().put(array), {"t", {"x"}}, {{"0", {1}}}, {});
  CHECK(points.states == std::vector<double>{7, 8});
}

TEST_CASE("the fields of a structured array are found by name") {
  const std::string type =
      "[('Y2', '<f8'), ('ok', '|b1'), ('sequence', '<U2'), ('t', '|u1'), ('y1', '<f4')]";
  const std::string row = bytes_of<double>({NAN}) + "\1" + bytes_of<char32_t>({U'ö', 0}) + "\xC8" +
                          bytes_of<float>({2});
  CHECK(spelled(observations_in(npy(type, "(1,)", row))) == "ö: 200 [2 _]; ");
}

TEST_CASE("a field's name is a Python string in Latin-1") {
  const std::string type = R"py([("it's (a,)", '<f8'), ('\xb5\u20ac\'\U0001f600)py"
                           "\xF6', '<f8')]";
  CHECK(spelled(observations_in(npy(type, "(1,)", bytes_of<double>({1, 2})),
                                {"it's (a,)", {"µ€'😀ö"}})) == "0: 1 [2]; ");
}

TEST_CASE("datetime64 is read in its own unit") {
  const auto first_date = [](const std::string& unit, std::int64_t count) {
    const std::string array = npy("[('t', '<M8[" + unit + "]'), ('y', '<f8')]", "(1,)",
                                  bytes_of<std::int64_t>({count, 0}));
    return observations_in(array, {"t", {"y"}}).at(0).calendar.value().text_of(0);
  };
  CHECK(first_date("D", 18'292) == "2020-01-31");
  CHECK(first_date("M", -1) == "1969-12-01");
  CHECK(first_date("ns", 1'000'000'000'000'000'000) == "2001-09-09T01:46:40");
  check_refusal([&] { first_date("s", INT64_MIN); }, "has no value");
  check_refusal([&] { first_date("s", INT64_MAX); }, "years 0 to 9999");
}

TEST_CASE("a code for a missing value is found in single precision") {
  ColumnNames names{"t", {"y1", "y2"}};
  names.reading.missing_numbers = {-99.99};
  CHECK(spelled(observations_in(npy("'<f4'", "(1, 3)", bytes_of<float>({1, -99.99F, -100})),
                                names)) == "0: 1 [_ -100]; ");
}

TEST_CASE("a faulty array is refused with its cause") {
  const std::string row = bytes_of<double>({1, 2, 3});
  const std::pair<std::string, std::string> faults[] = {
      {npy("'<f8'", "(2, 3)", row), "truncated: it holds 1 of its 2 rows"},
      {npy("'<f8'", "(2305843009213693953, 3)", row), "truncated"},
      {npy("'<f8'", "(1, 3)", row + row), "more data follows"},
      {npy("'<f8'", "(3, 3)", row + bytes_of<double>({0, 2, 3}) + row),
       "row 2: the time 0 runs backwards"},
      {npy("'<f8'", "(1, 3)", row).substr(0, 30), "truncated inside its .npy header"},
      {npy("'<f8'", "(3,)", row), "the array has 1 column; the values 'y1', 'y2' need 3"},
      {npy("'<f8'", "(1, 1, 3)", row), "3 dimensions"},
      {npy("'<f8'", "(-1, 3)", row), "header is damaged"},
      {npy("'|O'", "(1, 3)", row), "Python objects"},
      {npy("'<c8'", "(1, 3)", row), "must hold float64"},
      {npy("[('t', '<m8[s]'), ('y1', '<f8'), ('y2', '<f8')]", "(1,)", row), "holds durations"},
      {npy("[('t', '<f8'), ('y', '<f8', (2,))]", "(1,)", row), "'y' holds several values"},
      {npy("[('t', '<f8'), ('y1', '<f8'), ('z', '<f8')]", "(1,)", row),
       "no column 'y2'; found 't'"},
      {"\x93NUMPY\4\0\0\0"s, "version 4"},
  };
  for (const auto& fault : faults) {
    check_refusal([&] { observations_in(fault.first); }, fault.second);
  }
}

TEST_CASE("a table is written as a structured array") {
  const Scratch scratch;
  TableWriter writer(scratch / "out.npy", {"sequence", "method", "t"});
  writer.text("-3");
  writer.text("07");
  writer.number(0.5);
  writer.end_row();
  writer.commit();
  CHECK(
      contents(scratch / "out.npy") ==
      npy("[('sequence', '<i8'), ('method', '<U2'), ('t', '<f8'), ]", "(1,)",
          bytes_of<std::int64_t>({-3}) + bytes_of<char32_t>({'0', '7'}) + bytes_of<double>({0.5})));
}

}  // namespace
}  // namespace ddf::test
