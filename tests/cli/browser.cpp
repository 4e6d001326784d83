// The reports as Chromium lays them out. A script is added to a copy of each page, to measure it.
#include <cstdlib>
#include <fstream>

#include "tests/cli/shell.hpp"

namespace ddf::test {
namespace {

constexpr const char* kProbe = R"js(<script>
const all = query => [...document.querySelectorAll(query)];
all('details').forEach(part => part.open = true);
const outside = text => {
  const own = text.getBoundingClientRect(), figure = text.closest('figure svg').getBoundingClientRect();
  return own.left < figure.left - 1 || own.right > figure.right + 1 || own.bottom > figure.bottom + 1;
};
const faults = {
  fetches: performance.getEntriesByType('resource').length,
  markup: all('script, img, i').length - 1,
  overflow: document.documentElement.scrollWidth > window.innerWidth,
  uncaptioned: all('figure').filter(own => own.querySelector('figcaption').innerText.length < 40).length,
  blank: all('figure svg svg').filter(own => !(own.getBBox().width > 50)).length,
  cut: all('figure text').filter(outside).length,
  nan: all('path').filter(own => /nan|inf/.test(own.getAttribute('d'))).length};
document.body.innerText = 'faults:' + Object.keys(faults).filter(name => faults[name]) + ';' +
  all('h2').map(own => own.innerText).join('|') + ';' + all('figure text').map(own => own.textContent).join('|');
</script>)js";

std::string measured(const Shell& shell, const std::string& page) {
  if (shell("command -v chromium").status != 0) std::_Exit(77);
  std::ofstream(shell.path("probe.html")) << shell.file(page) << kProbe;
  const std::string dom =
      shell
          .must(
              "chromium --headless --no-sandbox --disable-gpu --disable-background-networking "
              "--user-data-dir=profile --window-size=1100,900 --dump-dom probe.html")
          .out;
  return dom.substr(dom.find("<body>"));
}

void check_shows(const std::string& found, std::initializer_list<const char*> parts) {
  CHECK(found.substr(0, found.find(';')) == "<body>faults:");
  for (const std::string part : parts) CHECK_MESSAGE(found.find(part) != std::string::npos, part);
}

TEST_CASE("the pages of a forecast and of fits, with dates and markup in a label") {
  const Shell shell;
  shell.must(R"t(cat > p.toml <<END
name = "<i>tank</i>"
model = {states = ["x"], drift = ["-k * x"], diffusion = [1]}
parameters.k = 0.5
fit.k.lower = 0
prior = {mean = 0, variance = 1}
observation.variance = 0.25
time = {start = 2024-02-27, step = 1, count = 100}
END
ddf simulate p.toml --sequences 2 | sed 's/^0,/<img src=x>,/' > data.csv
ddf forecast p.toml data.csv --method pf:particles=500 --steps 20 --quantiles 0.1,0.9 --report r.html
ddf fit p.toml data.csv --out best && ddf fit p.toml data.csv --posterior --out chains)t");
  check_shows(measured(shell, "r.html"),
              {"Data, sequence &lt;img src=x&gt;", "States", "Standardised innovations",
               "Effective sample size", "Autocorrelation", "PIT histogram", "Flagged rows",
               "|2024-05", "forecast with quantiles 0.1 to 0.9"});
  check_shows(measured(shell, "best/report.html"), {"Likelihood profiles"});
  check_shows(measured(shell, "chains/report.html"), {"Traces"});
}

TEST_CASE("a page of a hundred states and many rows stays small") {
  const Shell shell;
  shell.must(
      "ddf simulate ou-100 --sequences 1 --set time.count=600 --out data.csv && "
      "ddf filter ou-100 data.csv --method kf --out f.csv --report r.html");
  CHECK(shell.file("r.html").size() < 3'000'000);
  check_shows(measured(shell, "r.html"), {"|x100|"});
}

}  // namespace
}  // namespace ddf::test
