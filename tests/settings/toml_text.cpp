#include "core/document.hpp"
#include "tests/files/support.hpp"

namespace ddf::test {
namespace {

std::string resaved(const std::string& text) { return to_toml(parse_toml(text, "text")); }

TEST_CASE("a problem file reads the same however it was saved") {
  const std::string forms[] = {
      "a = \"it's\" # don't\rb = -1.5\r",
      "a = “it's”\nb = −1.5\n",
      "a = \"it's”\nb = –1.5\n",
      "\u00A0a\u00A0=\u00A0\"it's\"\n\u200Bb = -１.５\n",
      "```toml\na = \"it's\"\nb = -1.5\n```\n",
  };
  for (const std::string& form : forms) {
    CAPTURE(form);
    CHECK(resaved(form) == "a = \"it's\"\nb = -1.5\n");
  }
}

TEST_CASE("a string in plain quotes keeps its characters") {
  CHECK(resaved("a = \"“x” − y\"\nb = ‘z’\n") == "a = \"“x” − y\"\nb = \"z\"\n");
}

TEST_CASE("a slip that is no TOML gets its line and its remedy") {
  const std::pair<std::string, std::string> slips[] = {
      {"0,5", "write decimals with a point"},  {".5", "a digit on each side"},
      {"31.01.2020", "write a date as"},       {"-k * x", "formulas need quotes"},
      {R"("C:\data\x.csv")", "single quotes"},
  };
  for (const auto& slip : slips) {
    const auto read = [&] { resaved("a = 1\rb = " + slip.first + "\r"); };
    check_refusal(read, "text:2:");
    check_refusal(read, slip.second);
  }
}

}  // namespace
}  // namespace ddf::test
