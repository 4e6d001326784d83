# Fails unless two tables have the same rows, with means and deviations within `tolerance`.
BEGIN { FS = "," }
NR == FNR {
  first[rows = FNR] = $0
  next
}
FNR == 1 {
  wrong = $0 != first[1]
  for (i = 1; i <= NF; ++i) if ($i ~ /(^|_)(mean|sd)(_|$)/) compared[i]
  next
}
{
  split(first[FNR], other)
  for (i in compared) {
    gap = $i > other[i] ? $i - other[i] : other[i] - $i
    if ($i !~ /^-?[0-9]/ || other[i] !~ /^-?[0-9]/) wrong = 1
    if (gap > largest) largest = gap
    ++count
  }
}
END {
  printf "%d values differ by at most %g, and may by %g\n", count, largest, tolerance
  exit wrong || count == 0 || FNR != rows || largest > tolerance + 0
}
