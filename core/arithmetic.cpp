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

double varies(Matrix x, size_t k) {
  for (size_t i = 1; i < x.rows; ++i) {
    if (x(i, k) != x(0, k)) return 1;
  }
  return 0;
}

}  // namespace

Vector squared_distances(Matrix x, Numbers now, bool standardize) {
  Vector distances(x.rows);
  for (size_t k = 0; k < x.columns; ++k) {
    if (const double spread = standardize ? variance(x, k) : varies(x, k); spread > 0) {
      const double scale = 1 / spread;
      for (size_t i = 0; i < x.rows; ++i) distances[i] += std::pow(x(i, k) - now[k], 2) * scale;
    }
  }
  return distances;
}

bool kernel_weights(Numbers distances, Kernel kernel, double bandwidth, std::span<double> w) {
  std::ranges::copy(distances, w.begin());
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

Tally tally(Numbers z, Numbers before, Numbers y, const std::vector<HingeSum>& costs, double rate,
            std::span<double> drifted, double carry, double trading) {
  constexpr double dust = 1e-12;
  double gross = 0, longs = 0, shorts = 0, turnover = 0;
  bool missing = false;
  for (size_t j = 0; j < z.size(); ++j) {
    drifted[j] = 0;
    if (z[j] == 0 && before[j] == 0) continue;
    const double known = std::isnan(y[j]) ? 0 : y[j], traded = std::abs(z[j] - before[j]);
    missing = missing || (z[j] != 0 && std::isnan(y[j]));
    drifted[j] = z[j] * (1 + known);
    gross += z[j] * known;
    (z[j] > 0 ? longs : shorts) += std::abs(z[j]);
    turnover += traded;
  }
  const double cash = std::abs(1 - longs + shorts) > dust ? 1 - longs + shorts : 0;
  gross += cash * rate;
  for (const HingeSum& cost : costs) {
    if (cost.of != Of::kExposure || cash != 0)
      (cost.is_carry() ? carry : trading) += cost.value(z, before);
  }
  const double growth = 1 + gross - carry;
  const bool ruined = growth <= dust || trading >= 1;
  for (double& share : drifted) share = ruined ? 0 : share / growth;
  const double net = ruined ? -1 : gross - carry - trading * growth;
  return {{gross, net, turnover, cash, longs + shorts, carry}, missing, ruined};
}

}  // namespace drofolio
