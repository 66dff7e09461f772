// A basis in terms that outlast a period: samples and assets by their numbers, not their places.
#pragma once

#include "basis.hpp"

namespace drofolio {

class Memory {
 public:
  void keep(const Hinges& hinges, const Model& model, const Basis& basis, const Vector& x);
  // What is left of it among a new period's hinges. A new asset rests on its floor, or at 0.
  void recall(Hinges& hinges, const Model& model, std::vector<size_t>& holders,
              std::vector<size_t>& rows, Vector& x) const;

 private:
  struct Asset {
    size_t kept_at = 0;       // Its other members count only if this is the latest.
    std::uint64_t roles = 0;  // A bit for each of its hinges in the basis.
    double z = 0;
  };

  bool held(const Hinges& hinges, const Hinge& hinge) const;
  const Asset* asset(size_t column) const;

  size_t kept_ = 0;
  std::vector<Asset> assets_;
  std::vector<size_t> samples_;
  std::vector<std::uint64_t> rows_;
  double v_ = 0, lambda_ = 0;
};

}  // namespace drofolio
