// The problem as a sum of hinges over x = (z, v, λ), where v is the value at risk and λ is ‖z‖∞.
//
// A hinge is a linear form of x whose cost has one slope below a point, and a steeper one above.
// A limit is a hinge so steep that no optimum lies beyond it. So every x is a valid start, and new
// weights, assets or holdings need no first phase. Each hinge is a boxed column of the dual.
#pragma once

#include "problem.hpp"

namespace drofolio {

enum class Role : std::uint8_t {
  kTail,  // A sample's loss, less v.
  kFloor,
  kCap,
  kKink,
  kPin,  // One variable. A pin has no slopes, and only holds it still.
  kLongTie,
  kShortTie,  // z_j - λ and -z_j - λ.
  kRowFloor,
  kRowCap,
  kRowKink,  // A row's sum.
};

struct Hinge {
  Role role{};
  size_t index;  // Of its sample, variable or row.
  double point, below, above;
  // Moves the point by a hair, so that no two hinges meet by chance and the search cannot cycle.
  double nudge = 0;
  unsigned layer = 0;  // Tells apart the kinks of one asset.
  // The form of a hinge on a variable is sign·x[index] - tied·λ.
  double sign = role == Role::kShortTie ? -1 : 1;
  double tied = role == Role::kLongTie || role == Role::kShortTie ? 1 : 0;

  bool on_row() const { return role >= Role::kRowFloor; }
  bool on_variable() const { return role != Role::kTail && !on_row(); }
  // The sign of z_j in a tie, and otherwise 0.
  double tie() const { return sign * tied; }
};

class Hinges : public std::vector<Hinge> {
 public:
  // States a period, whose data must outlive every later call. Hinge i is that of sample i.
  void state(const Lagrangian& weights, const Period& period);

  size_t v() const { return period_.y.columns; }
  size_t lambda() const { return v() + 1; }
  size_t variables() const { return v() + 2; }
  double scale() const { return scale_; }
  double penalty() const { return penalty_; }

  // The sample's, asset's or row's number, which is the same in every period.
  size_t owner(const Hinge& hinge) const;
  // The cost's gradient where each hinge has the slope given.
  void gradient(Numbers slopes, Vector& out);
  // The coefficient of z_j in a hinge's form.
  double coefficient(const Hinge& hinge, size_t j) const;
  // to += factor·form.
  void add_form(double factor, const Hinge& hinge, Vector& to) const;
  double form_at(const Hinge& hinge, const Vector& x) const;
  // Every hinge's form at x, of which few entries differ from their tie times λ.
  void forms_at(const Vector& x, const Vector& ties, Vector& out);

 private:
  void add_hinge(Role role, size_t index, double point, double below, double above,
                 unsigned layer = 0);
  void add_kinks(Role role, size_t index, double floor, double cap);
  void add_limits(Role floor_role, Role cap_role, size_t index, double floor, double cap);
  Numbers column(size_t j);

  const Model* model_ = nullptr;
  Period period_{};
  double scale_ = 1, penalty_ = 0, on_mean_ = 0;
  Vector on_sums_, on_samples_;
  Vector linear_;  // The gradient of all that has no hinge, but for the mean.
  // The window's columns, each copied when it is first needed.
  std::vector<Vector> columns_;
  Vector ties_, tied_sum_;  // The columns' sum under those ties.
};

}  // namespace drofolio
