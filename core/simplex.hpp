// The simplex method on a sum of hinges, restarted from the last period's basis.
//
// Each pivot leaves one hinge along an edge, crosses others for as long as the cost falls, and
// rests on the one at which it stops falling. On the dual, this is the bound-flipping ratio test.
#pragma once

#include <functional>
#include <optional>

#include "basis.hpp"
#include "memory.hpp"

namespace drofolio {

class Simplex {
 public:
  // What it takes for the optimum, or null. `poll` is called at each step, and may throw.
  Answer* solve(const Lagrangian& weights, const Period& period, const std::function<void()>& poll);
  void forget() { memory_ = {}; }

 private:
  // A hinge to leave: a row or an asset's holder, upwards or downwards, and the cost's slope there.
  struct Exit {
    size_t row = kNone, asset = kNone;
    double direction = 0, slope = 0;
  };

  void restart(const std::function<void()>& poll);
  std::optional<Exit> steepest_exit();
  bool pivot(Exit exit);
  size_t search(double slope);
  void set_slope(size_t hinge, double slope);
  Answer* answer(const Lagrangian& weights, const Period& period);

  Hinges hinges_;
  Basis basis_;
  Memory memory_;
  Answer answer_;
  Vector x_, gradient_, residual_, edge_, multipliers_;
  // By hinge: its form less its point; how fast that changes; its slope at x; and the side of its
  // point that x is on, which is 1, -1, or 0 in the basis.
  Vector gaps_, rates_, slopes_, sides_;
  Vector steps_;
  std::vector<size_t> holders_, rows_;
  size_t pivots_ = 0;
  bool penalised_ = false;  // Whether a slope large enough to cost digits has been in the gradient.
};

}  // namespace drofolio
