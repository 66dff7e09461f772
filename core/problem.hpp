// The mean-CVaR problem, in the symbols of docs/method.md and docs/books.md. Over z, minimise
//
//   CVaR_η(-y'z) - γ·E[y'z] + ε(γ + 1/η)‖z‖∞ + (1 + γ)(carry - cash·r) + Σ c_j·|z_j - start_j|
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "vectors.hpp"

namespace drofolio {

// What stays the same for as long as the eligible assets do.
struct Model {
  double eta, gamma, borrow_fee, short_fee;
  std::vector<size_t> columns;  // Each asset's number, by which it is known from period to period.
  Vector lower, upper;
  Vector costs;  // c, which is empty unless it is weighed.
  // floors ≤ members·z ≤ caps. The first group is all assets, and so bounds the exposure.
  std::vector<Vector> members;
  Vector floors, caps;

  double steepest() const { return gamma + 1 / eta; }
};

// One decision's data. They are all that the core ever sees of a market.
struct Period {
  Matrix y;
  Numbers w, start;
  size_t first;  // The number of the oldest sample.
  double radius, rate;

  // A factor that brings returns to about 1, since tolerances are absolute.
  double scale() const {
    double sum = 0, count = 0;
    for (size_t i = 0; i < y.rows; i += y.rows / 8 + 1) {
      for (double value : y.row(i)) sum += std::abs(value);
      count += static_cast<double>(y.columns);
    }
    return 1 / std::max(sum / count, 1e-6);
  }
};

// A portfolio with its value at risk, and the point of the dual that is to prove it the best.
struct Answer {
  Vector z;
  double v = 0;
  Vector p;      // On the samples.
  Vector mu;     // With which the ball's budget pulls on each asset.
  Vector theta;  // On the groups.
};

}  // namespace drofolio
