#include "host/files/io/input.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

using namespace std::string_view_literals;

std::string warnings_for(std::string_view text) {
  std::string all;
  observations_in(text, {"t", {"y1", "y2"}}, [&](const std::string& warning) { all += warning; });
  return all;
}

TEST_CASE("a table reads the same however it was saved") {
  const std::string forms[] = {
      "t,y1,y2\n0.5,-1.25,\n1,2,300\n",
      "t,y1,y2\r\n0.5,-1.25,NA\r\n1,2,300",
      "t,y1,y2\r0.5,-1.25,NaN\r1,2,3e2\r\x1A",
      "\uFEFFt,y1,y2\n.5,\u22121.25,#N/A\n+1,2.,3.0D+02\n",
      "t\ty1\ty2\n0.5\t-1.25\t\n1\t2\t300\n",
      "t\ty1\ty2\n0,5\t-1,250\t\n1\t2\t300\n",
      "  t   y1 \ty2\n0.5  -1.25  nan \n 1 2 300\n",
      "t|y1|y2\n0.5|-1.25|\n1|2|300\n",
      "sep=;\nt;y1;y2\n0,5;-1,25;\n1;2;300\n",
      "t;y1;y2\n0,500;-1,250;\n1,000;2,000;300,000\n",
      "t;y1;y2\n0.5;-1.25;\n1;2;300\n",
      "\"t\",\"y1\",\"y2\"\n\"0,5\",\"-1,25\",\"\"\n\"1\",\" 2 \",\"300\"\n",
      "Both y1 and y2 over t\n\"Run 7, second try\n\nrate,100\nt,y1,y2\n0.5,-1.25,\n1,2,300\n",
      "# t y1 y2 are the columns\nt,y1,y2\n# day 1\n0.5,-1.25,\n#0.7,1,1\n1,2,300\n",
      "# t y1 y2\n5.0e-01 -1.25e+00 nan\n1.0e+00 2.0e+00 3.0e+02\n",
      "#,t,y1,y2\n1,0.5,-1.25,\n2,1,2,300\n",
      "Title,,\n,,\nt,y1,y2\n\n0.5,-1.25,\n,,\n \n1,2,300\n\n",
      " T , Y1\u00A0, y2 \n 0.5 , -1.25 , \n1 , 2 , 300\n",
      "t (s),y1 [m],Y2(m/s)\n0.5,-1.25,\n1,2,300\n",
      ",y2,note,t,y1,\n0,,\"a \"\"b\"\",\nc\",0.5,-1.25,\n1,300,5\" disk,1,2\n",
      "t,y1,y2\ns,m/s2,1/s\n0.5,-1.25,\n1,2,300\n",
      "t;y1;y2\n[days since 2020];°C;\n;Avg;Max\n0,5;1,25-;\n1;２;300\n",
      "y2,t,y1\n#N/A,0.5,-1.25\n300,1,2\n",
      "t,y1,y2\n0.5,-1.25,,,\nt,y1,y2\n1,2,300\n",
  };
  for (const std::string& form : forms) {
    CAPTURE(form);
    CHECK(spelled(observations_in(form)) == "0: 0.5 [-1.25 _] 1 [2 300]; ");
    CHECK(warnings_for(form).empty());
  }
}

TEST_CASE("text is decoded to UTF-8") {
  const Scratch scratch;
  const auto decoded = [&](std::string_view bytes) { return read_text(scratch.put(bytes)); };
  CHECK(decoded("\xEF\xBB\xBFö€😀") == "ö€😀");
  CHECK(decoded("\xF6\x80\x9F") == "ö€Ÿ");
  CHECK(decoded("\xC9\xB0 \xF6\xF6") == "É° öö");
  check_refusal([&] { decoded("ö \xF6"); }, "mixes UTF-8 with another encoding");
  check_refusal([&] { decoded("\x81\x8D"); }, "is not WINDOWS-1252");
  CHECK(decoded(std::string(50'000, '\x80')).size() == 150'000);
  CHECK(decoded("\xFF\xFE\xF6\x00\xAC\x20\x3D\xD8\x00\xDE"sv) == "ö€😀");
  CHECK(decoded("\xFE\xFF\x00\xF6\x20\xAC\xD8\x3D\xDE\x00"sv) == "ö€😀");
  CHECK(decoded("t\0,\0y\0"sv) == "t,y");
  CHECK(decoded("\0t\0,\0y"sv) == "t,y");
  CHECK(decoded("\xFF\xFE\0\0\x00\xF6\x01\x00"sv) == "😀");
  check_refusal([&] { decoded("\xFF\xFEt\0y"sv); }, "damaged or cut short, or is not UTF-16");
  check_refusal([&] { decoded("\xFF\xFE\x3D\xD8t\0"sv); }, "damaged or cut short");
  check_refusal([&] { decoded("PK\x03\x04 sheet"); }, "save the sheet as CSV");
  check_refusal([&] { decoded("some\0\0\0 bytes"sv); }, "not a text file");
}

TEST_CASE("sequences may interleave and keep the order of their first rows") {
  CHECK(spelled(observations_in("Sequence,t,y1,y2\nb,1,1,2\n007,0,3,4\n b ,2,5,6\n7,0,7,8\n")) ==
        "b: 1 [1 2] 2 [5 6]; 007: 0 [3 4]; 7: 0 [7 8]; ");
}

TEST_CASE("a long table is read to its end") {
  std::string text = "t,y1,y2,note\n";
  for (int k = 0; k < 5000; ++k)
    text += std::to_string(k) + ",1,2," + std::string(1000, 'x') + '\n';
  CHECK(observations_in(text).at(0).times.size() == 5000);
  check_refusal([&] { observations_in(text + "0,1,2,\n"); },
                "line 5002: the time 0 runs backwards");
}

TEST_CASE("the exact name is preferred to another letter case") {
  CHECK(spelled(observations_in("T,t\n20,1\n", {"t", {"T"}})) == "0: 1 [20]; ");
  CHECK(spelled(observations_in("Y,y,ÅR\n1,2,3\n", {"år", {"y"}})) == "0: 3 [2]; ");
}

TEST_CASE("letter case and accents are those of Unicode") {
  CHECK(spelled(observations_in("t,ŁÓDŹ\n1,2\n", {"t", {"łódź"}})) == "0: 1 [2]; ");
  check_refusal([] { observations_in("sequence,t,y1,y2\nGyőr,1,2,3\nGyo\u030Br,2,2,3\n"); },
                "how a character is stored");
}

TEST_CASE("a fault is named with its line") {
  const std::pair<std::string, std::string> faults[] = {
      {"\n", "it is empty"},
      {"t,y1,y2\n", "no rows of data"},
      {"1,2,3\n4,5,6\n", "no header; add a first line that names the columns 't', 'y1', 'y2'"},
      {"y1 and y2 over t\ntime,y1,y2\n1,2,3\n",
       "line 2: there is no column 't'; found 'time', 'y1'"},
      {"a;b\n1;2\n", "line 1: there are no columns 't', 'y1', 'y2'; found 'a', 'b'"},
      {"t,y1,y2,y1\n1,2,3,4\n", "line 1: columns 2 and 4 could both be 'y1'"},
      {"t,y1,y2\n0,2,3\n1,2,3\n\n0,2,3\n", "line 5: the time 0 runs backwards from 1 of line 3"},
      {"sequence,t,y1,y2\na,2,0,0\nb,0,0,0\na,1,0,0\nb,1,0,0\n",
       "line 4: the time 1 runs backwards from 2 of line 2; times must not decrease within "
       "sequence "
       "'a'"},
      {"t,y1,y2\nNA,2,3\n", "line 2: column 't' has no value"},
      {"t,y1,y2\ninf,2,3\n", "line 2: column 't' is infinite"},
      {"t,y1,y2\n1,-Inf,3\n", "line 2: column 'y1' is infinite"},
      {"t,y1,y2\n1,2,1e999\n", "line 2: column 'y2' is infinite"},
      {"t,y1,y2\n1,2 m,3\n", "line 2: '2 m' in column 'y1' is not a number"},
      {"t,y1,y2\n1,+-2,3\n", "'+-2' in column 'y1' is not a number"},
      {"t,y1,y2\n#DIV/0!,2,3\n", "line 2: '#DIV/0!' in column 't' is not a number"},
      {"t,y1,y2\n1,2\n", "line 2: the row has 2 cells, but the header on line 1 has 3"},
      {"t y1 y2\n1 2 3\n2  3\n", "line 3: the row has 2 cells"},
      {"t,y1,y2\n0,5,1,5,2,5\n", "decimal commas need quotes"},
      {"t,y1,y2,n\n1,2,3,\"a\r\nb\"\n2,3,4,\"c\n", "line 4: a quote is opened and never closed"},
      {"t,y1,y2\n1,\"2\"5,3\n", "line 2: text follows a closing quote"},
      {"t;y1;y2\n0,5;1;2\n1;1.250;2\n",
       "line 3: '1.250' and '0,5' on line 2 mix commas and points"},
      {"t;y1;y2\n1;963;1.120\n", "line 2: the point in '1.120' could mark decimals or thousands"},
      {"t,y1,y2\n1,963,\"1,120\"\n",
       "line 2: the comma in '1,120' could mark decimals or thousands"},
      {"t;y1;y2\n1;1.23.4,5;2\n", "without thousands separators"},
      {"t,y1,y2\n1,\"1,234.5\",\"2,5\"\n", "mix commas and points"},
      {"t,y1,y2\n1,(2.5),3\n", "write a minus sign"},
      {"sequence,t,y1,y2\na,1,2,3\n,2,2,3\n", "line 3: column 'sequence' has no value"},
      {"sequence,t,y1,y2\n#1,1,2,3\n", "line 2: this could be a comment or a row"},
      {"t,y1,y2\n" + std::string(100'001, ','), "line 2: there are more than 100,000 columns"},
  };
  for (const auto& fault : faults) {
    check_refusal([&] { observations_in(fault.first); }, fault.second);
  }
}

TEST_CASE("separators of thousands are dropped where they can be nothing else") {
  for (const char* row :
       {"1,234.5;1,250", "1.234,5;1.250", "1 234,5;1\u202F250", "1'234.5;1'250"}) {
    CHECK(spelled(observations_in(std::string("t;y1;y2\n1;") + row)) == "0: 1 [1234.5 1250]; ");
  }
}

TEST_CASE("rows may share a time") {
  CHECK(spelled(observations_in("t,y1,y2\n1,2,3\n1,4,5\n2,6,7\n")) ==
        "0: 1 [2 3] 1 [4 5] 2 [6 7]; ");
  CHECK(warnings_for("t,y1,y2\n1,2,3\n1,4,5\n").empty());
}

TEST_CASE("a declared code is a missing value, but never a missing time") {
  ColumnNames names{"t", {"y1", "y2"}};
  names.reading.missing_numbers = {-99.99, -1};
  names.reading.missing_words = {"M"};
  CHECK(spelled(observations_in("t;y1;y2\n-1;-99,990;M\n2;-99,5;-1\n", names)) ==
        "0: -1 [_ _] 2 [-99.5 _]; ");
  check_refusal([] { observations_in("t,y1,y2\n1,M,2\n"); }, "observation.missing");
}

TEST_CASE("text at the foot is skipped with a warning") {
  for (const std::string foot : {"Source: NOAA", "© 2024 The Office, Inc.", "Source: NOAA, 2024,",
                                 "\nData are provisional\nAsk us for more,,", "Total,2,3"}) {
    CAPTURE(foot);
    const std::string table = "t,y1,y2\n1,2,3\n" + foot + "\n";
    CHECK(spelled(observations_in(table)) == "0: 1 [2 3]; ");
    CHECK(warnings_for(table).ends_with("at the foot of the table"));
  }
}

TEST_CASE("a damaged row is not taken for units or a note") {
  const std::pair<std::string, std::string> faults[] = {
      {"s,2,3\n1,2,3\n", "line 2: 's' in column 't'"},
      {"1,m,m\n2,2,3\n", "line 2: 'm' in column 'y1'"},
      {"1,2,3\ns,m,m\n", "line 3: 's' in column 't'"},
      {"1,2,3\nabout noon,2,3\n", "line 3: 'about noon' in column 't'"},
      {"1,2,3\n2,sensor broke down\n", "line 3: the row has 2 cells"},
      {"1,2,3\nSource: us\n2,2,3\n", "line 3: 'Source: us' is not a row of data, but rows follow"},
  };
  for (const auto& fault : faults) {
    check_refusal([&] { observations_in("t,y1,y2\n" + fault.first); }, fault.second);
  }
}

TEST_CASE("a cell may have 1 MiB and a line 16 MiB") {
  const auto read = [](const std::string& note) {
    return parse_observations("t,y,note\n1,2,\n2,3," + note + "\n", "data", {"t", {"y"}}, {});
  };
  const std::string longest(1 << 20, 'x');
  CHECK(read(longest).at(0).times.size() == 2);
  CHECK(read('"' + longest + '"').at(0).times.size() == 2);
  const std::string too_long = "line 3: a cell is longer than the limit of 1 MiB";
  check_refusal([&] { read(longest + 'x'); }, too_long);
  check_refusal([&] { read('"' + longest + "\n\""); }, too_long);
  check_refusal([&] { read(std::string(16 << 20, ',')); },
                "line 3: the row is longer than the limit of 16 MiB");
}

TEST_CASE("doubtful tables are read with a warning") {
  CHECK(warnings_for("t,y1,y2\n1,2,\n2,3,NA\n").ends_with("every value of 'y2' is missing"));
  CHECK(warnings_for("0,1,2\nt,y1,y2\n1,2,3\n").ends_with("above the header on line 2"));
  CHECK(warnings_for("sequence,t,y1,y2\na,1,2,3\nTotal,1,2,3\n").ends_with("sums up the others"));
}

}  // namespace
}  // namespace ddf::test
