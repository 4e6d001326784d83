# From ncu's raw CSV of gpu__time_duration.sum, prints each kernel's nanoseconds, launches and name.
BEGIN { FS = "\",\"" }
!/^"/ { next }
{ gsub(/^"|"\r?$/, "") }
!name {
  for (i = 1; i <= NF; ++i) {
    if ($i == "Kernel Name") name = i
    if ($i == "gpu__time_duration.sum") time = i
  }
  next
}
$name != "" {
  gsub(/,/, "", $time)
  total[$name] += $time
  ++launches[$name]
}
END { for (kernel in total) printf "%.0f %d %s\n", total[kernel], launches[kernel], kernel }
