# Prints made-up covariates for examples/dacca.toml, whose published ones are not ours to ship: a
# population that grows by 1.1 % a year, and six periodic cubic B-splines for the seasons.
function spline(x) {
  if (x < 0) x = -x
  if (x > 3) x = 6 - x
  return x < 1 ? 2 / 3 - x^2 + x^3 / 2 : x < 2 ? (2 - x)^3 / 6 : 0
}
BEGIN {
  print "time,trend,pop,dpopdt,seas_1,seas_2,seas_3,seas_4,seas_5,seas_6"
  for (row = 0; row <= 51 * 20; ++row) {
    years = row / 20
    people = 2420656 * exp(0.011 * years)
    printf "%.2f,%.2f,%.0f,%.0f", 1891 + years, years - 25, people, 0.011 * people
    for (k = 0; k < 6; ++k) printf ",%.5f", spline(6 * (row % 20) / 20 - k)
    print ""
  }
}
