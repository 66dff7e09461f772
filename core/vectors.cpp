#include "vectors.hpp"

// The loader picks the widest version that the processor has. Elsewhere the baseline's vectors do.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define WIDEST
#endif

namespace drofolio {
namespace {

// Sums in fixed lanes, so that the order of additions does not depend on the vectors' width.
WIDEST double dot_in_lanes(const double* a, const double* b, size_t size) {
  constexpr size_t lanes = 8;
  double sums[lanes] = {}, rest = 0;
  size_t i = 0;
  for (; i + lanes <= size; i += lanes) {
    for (size_t lane = 0; lane < lanes; ++lane) sums[lane] += a[i + lane] * b[i + lane];
  }
  for (; i < size; ++i) rest += a[i] * b[i];
  return ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7])) +
         rest;
}

WIDEST void add_multiple(double factor, const double* __restrict a, double* __restrict to,
                         size_t size) {
  for (size_t i = 0; i < size; ++i) to[i] += factor * a[i];
}

}  // namespace

double dot(Numbers a, Numbers b) {
  return dot_in_lanes(a.data(), b.first(a.size()).data(), a.size());
}

void add(double factor, Numbers a, std::span<double> to) {
  if (factor != 0) add_multiple(factor, a.data(), to.first(a.size()).data(), a.size());
}

}  // namespace drofolio
