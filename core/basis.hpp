// The hinges that hold x in place, one for each variable, and the edges that lead away from there.
//
// Most assets rest on a hinge of their own: at a limit, at their holding, or tied to λ. Only the
// few that are free, with v and λ, need an inverse, and so it stays small however many there are.
#pragma once

#include <limits>

#include "hinges.hpp"

namespace drofolio {

inline constexpr size_t kNone = std::numeric_limits<size_t>::max();

class Basis {
 public:
  // Starts with each asset on its holder, or kNone, and every other variable pinned where it is.
  void reset(Hinges& hinges, const std::vector<size_t>& holders, const Vector& x);
  // Puts a hinge in the place of a pin, unless it depends on the rows that are there.
  void restore(size_t hinge);
  // Frees an asset. Its holder becomes the last row.
  void release(size_t j);
  // Puts a hinge in the place of a row.
  void replace(size_t row, size_t hinge);

  // The hinges that are no holders.
  const std::vector<size_t>& rows() const { return rows_; }
  const std::vector<size_t>& holders() const { return holders_; }
  const Vector& ties() const { return ties_; }

  // Moves x onto every hinge, with its nudge or without.
  void place(Vector& x, bool nudged);
  // The change in x that raises one row's form by 1, and no other.
  void edge(size_t row, Vector& out) const;
  // The squared length in z of that edge, or of the one that releasing an asset would give.
  double row_length(size_t row) const { return length(edges_[row]); }
  double asset_length(size_t j);
  // The slope that each row would need for x to be stationary.
  void multipliers(const Vector& gradient, Vector& out);

 private:
  static constexpr size_t kLambda = 1;  // Its place among the free variables.

  void along_edges(size_t hinge);
  void along_edges_of(const Vector& form, Vector& out);
  void exchange(size_t row, size_t hinge);
  void absorb(size_t row);
  void compensation(size_t j, double move, Vector& out) const;
  void spread(const Vector& moves, Vector& to) const;
  double length(const Vector& moves) const;

  const Hinges* hinges_ = nullptr;
  std::vector<size_t> holders_, free_, rows_;
  std::vector<Vector> edges_;  // By row, then by free variable.
  Vector ties_;                // How each variable follows λ: 1, -1 or 0.
  double tied_ = 0;            // How many do.
  Vector form_, moves_, rates_;
};

}  // namespace drofolio
