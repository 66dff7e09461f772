// A NumPy array's numbers, borrowed through the buffer protocol.
//
// nanobind's own arrays cost a microsecond each, and a whole decision takes only a few.
#pragma once

#include <nanobind/nanobind.h>

#include <string_view>

#include "vectors.hpp"

namespace drofolio {

class Buffer {
 public:
  // What is to be read is first copied, if it is not contiguous doubles.
  explicit Buffer(nanobind::handle array, int dimensions = 1, bool writable = false) {
    if (!borrow(array, writable) && (writable || !borrow(as_doubles(array), false))) {
      throw nanobind::type_error("Give a contiguous array of floats.");
    }
    if (view_.ndim != dimensions) {
      PyBuffer_Release(&view_);
      throw nanobind::value_error("An array has the wrong number of dimensions.");
    }
  }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() { PyBuffer_Release(&view_); }

  size_t size() const { return static_cast<size_t>(view_.shape[0]); }
  Matrix matrix() const { return {data(), size(), static_cast<size_t>(view_.shape[1])}; }
  std::span<double> cells() const {
    return {data(), static_cast<size_t>(view_.len) / sizeof(double)};
  }
  std::span<double> of_size(size_t expected) const {
    if (size() != expected) throw nanobind::value_error("An array has the wrong length.");
    return {data(), expected};
  }

 private:
  static nanobind::object as_doubles(nanobind::handle array) {
    return nanobind::module_::import_("numpy").attr("ascontiguousarray")(array, "d");
  }

  bool borrow(nanobind::handle array, bool writable) {
    const int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (writable ? PyBUF_WRITABLE : 0);
    if (PyObject_GetBuffer(array.ptr(), &view_, flags) != 0) {
      PyErr_Clear();
      return false;
    }
    if (std::string_view(view_.format) == "d") return true;
    PyBuffer_Release(&view_);
    return false;
  }

  double* data() const { return static_cast<double*>(view_.buf); }

  Py_buffer view_{};
};

}  // namespace drofolio
