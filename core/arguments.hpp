// Checks on what Python passes in. Each raises ValueError.
#pragma once

#include <algorithm>
#include <cmath>

#include "buffer.hpp"

namespace drofolio {

inline void require(bool condition, const char* message) {
  if (!condition) throw nanobind::value_error(message);
}

inline bool ordinary(double value) { return std::abs(value) < 1e150; }

// The sum of squares is finite only if every number is, and is the fastest way to tell.
inline bool finite(Numbers values) { return std::isfinite(dot(values, values)); }

inline bool non_negative(Numbers values) {
  return finite(values) && std::ranges::all_of(values, [](double value) { return value >= 0; });
}

inline Vector copy_of(nanobind::handle array, size_t size) {
  const Buffer buffer(array);
  const Numbers numbers = buffer.of_size(size);
  return {numbers.begin(), numbers.end()};
}

inline Vector table_of(nanobind::handle array, size_t width) {
  const Buffer buffer(array, 2);
  require(buffer.matrix().columns == width, "A table has the wrong width.");
  const Numbers numbers = buffer.matrix().all();
  return {numbers.begin(), numbers.end()};
}

inline void require_ordered(const Vector& floors, const Vector& caps) {
  for (size_t i = 0; i < floors.size(); ++i) {
    require(floors[i] <= caps[i] && floors[i] < 1e150 && caps[i] > -1e150, "Two limits cross.");
  }
}

inline Matrix filled(const Buffer& table) {
  require(!table.cells().empty(), "There are no samples.");
  return table.matrix();
}

inline std::span<double> room(const Buffer& table, size_t size) {
  require(table.cells().size() == size, "An array has the wrong size.");
  return table.cells();
}

}  // namespace drofolio
