// Caps on sums of hinges and on CVaR, by a search for their prices.
//
// At a price, a cap is one more cost, which the simplex can take. The right price is that at which
// a portfolio over the cap ties with one under it, and the optimum is the mix of the two that meets
// the cap. Each trial price is where the last two would tie. Several caps nest.
#pragma once

#include "check.hpp"
#include "simplex.hpp"

namespace drofolio {

class CapSearch {
 public:
  // What it takes for the optimum, or null. `poll` is called at each step, and may throw.
  Answer* solve(const Model& model, const Period& period, const std::function<void()>& poll);
  void forget();

 private:
  struct Point {
    Vector z;
    double v;
    Measures measures;
  };

  std::optional<Point> within(size_t depth);
  std::optional<Point> at_prices();

  Simplex simplex_;
  const Model* model_ = nullptr;
  const Period* period_ = nullptr;
  const std::function<void()>* poll_ = nullptr;
  Answer* answer_ = nullptr;
  std::vector<size_t> capped_;
  Vector prices_;  // The last ones found, from which the next search starts.
};

}  // namespace drofolio
