/* Fortran has no way to ask for memory without waiting for it. See `prefetch` in memory.f90. */
void radtool_prefetch(const double *values, int count) {
  enum { line = 8, for_reading = 0, into_outer_cache = 1 };
  for (int i = 0; i < count; i += line) __builtin_prefetch(values + i, for_reading, into_outer_cache);
}
