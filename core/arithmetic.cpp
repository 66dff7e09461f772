#include "arithmetic.hpp"

#include <algorithm>
#include <cmath>

namespace drofolio {
namespace {

// Measured from the first sample, so that a constant covariate's is exactly 0.
double variance(Matrix x, size_t k) {
  double mean = 0, squares = 0;
  for (size_t i = 0; i < x.rows; ++i) mean += x(i, k) - x(0, k);
  mean /= static_cast<double>(x.rows);
  for (size_t i = 0; i < x.rows; ++i) squares += std::pow(x(i, k) - x(0, k) - mean, 2);
  return squares > 0 ? squares / static_cast<double>(x.rows - 1) : 0;
}

}  // namespace

bool kernel_weights(Matrix x, Numbers now, Kernel kernel, double bandwidth, bool standardize,
                    std::span<double> w) {
  std::ranges::fill(w, 0);
  for (size_t k = 0; k < x.columns; ++k) {
    if (const double spread = variance(x, k); spread > 0) {
      const double scale = standardize ? 1 / spread : 1;
      for (size_t i = 0; i < x.rows; ++i) w[i] += std::pow(x(i, k) - now[k], 2) * scale;
    }
  }
  const double reach = 1 / (bandwidth * bandwidth), nearest = *std::ranges::min_element(w);
  double mass = 0;
  for (double& each : w) {
    const double distance = each;
    each = kernel == Kernel::kGaussian ? std::exp((nearest - distance) * reach / 2)
           : kernel == Kernel::kBox    ? (distance * reach <= 1 ? 1.0 : 0.0)
                                       : std::max(1 - distance * reach, 0.0);
    mass += each;
  }
  for (double& each : w) each /= mass;
  return mass > 0;
}

Tally tally(Numbers z, Numbers before, Numbers y, Numbers costs, std::span<double> grown) {
  double earned = 0, exposure = 0, leverage = 0, turnover = 0, trading = 0;
  bool missing = false;
  for (size_t j = 0; j < z.size(); ++j) {
    grown[j] = 0;
    if (z[j] == 0 && before[j] == 0) continue;
    const double known = std::isnan(y[j]) ? 0 : y[j], traded = std::abs(z[j] - before[j]);
    missing = missing || (z[j] != 0 && std::isnan(y[j]));
    grown[j] = z[j] * (1 + known);
    earned += z[j] * known;
    exposure += z[j];
    leverage += std::abs(z[j]);
    turnover += traded;
    trading += traded * costs[j];
  }
  return {earned, exposure, leverage, turnover, trading, missing};
}

}  // namespace drofolio
