// The mean-CVaR problem, in the symbols of docs/method.md and the forms of engine/forms.py.
//
//   minimise    CVaR + γ·mean + trading costs,    or with a cap on CVaR, mean + trading costs
//   subject to  bounds, rows, and sums of hinges under their caps
//
// where mean and CVaR are the worst in the ball, of the loss -y'z + carry - cash·r.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>

#include "vectors.hpp"

namespace drofolio {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// What a sum of hinges measures: z, z - start, or Σz.
enum class Of { kWeights, kTrades, kExposure };

// Σ above·(u - point)₊ + below·(point - u)₊, in layers of one hinge for each entry of u.
struct HingeSum {
  Of of;
  size_t width;
  Vector points, above, below;
  std::optional<double> cap;  // Without one it is a cost.
  double steepest;            // No entry has a larger slope.

  bool is_carry() const { return !cap && of != Of::kTrades; }
  // Where entry j is measured from.
  double origin(size_t j, Numbers start) const { return of == Of::kTrades ? start[j] : 0; }

  double at(size_t j, double u) const {
    double sum = 0;
    for (size_t k = j; k < points.size(); k += width) {
      sum += u > points[k] ? above[k] * (u - points[k]) : below[k] * (points[k] - u);
    }
    return sum;
  }

  double value(Numbers z, Numbers start) const {
    double sum = 0;
    for (size_t j = 0; j < z.size(); ++j) {
      sum += of == Of::kExposure ? z[j] : at(j, z[j] - origin(j, start));
    }
    return of == Of::kExposure ? at(0, sum) : sum;
  }
};

// What stays the same for as long as the assets, the limits and the costs do.
struct Model {
  double eta, gamma;
  std::optional<double> max_cvar;
  std::vector<size_t> columns;  // Each asset's number, by which it is known from period to period.
  Vector lower, upper;
  // floors ≤ rows·z ≤ caps. The first row is the exposure.
  std::vector<Vector> rows;
  Vector floors, caps;
  std::vector<HingeSum> sums;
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

// The Lagrangian's weights. `prices` has one for each sum of hinges, and last one for CVaR. Only
// those of what has a cap count.
struct Lagrangian {
  const Model& model;
  Numbers prices;

  double mean() const { return model.max_cvar ? 1 : model.gamma; }
  double tail() const { return model.max_cvar ? prices.back() : 1; }
  double loss() const { return mean() + tail(); }
  double steepest() const { return mean() + tail() / model.eta; }
  double sum(size_t k) const {
    return model.sums[k].cap ? prices[k] : model.sums[k].is_carry() ? loss() : 1;
  }
};

// A portfolio with its value at risk, and the point of the dual that is to prove it the best.
struct Answer {
  Vector z;
  double v = 0;
  Vector p;       // On the samples.
  Vector mu;      // On |z_j| ≤ ‖z‖∞.
  Vector theta;   // On the rows.
  Vector prices;  // On the caps.
};

}  // namespace drofolio
