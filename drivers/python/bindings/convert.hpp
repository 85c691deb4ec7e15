#pragma once

// Between the values of Python and those of the library. The package's Python code has given them these plain forms.

#include <mpi.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <lobatto/core/dense.hpp>
#include <lobatto/core/error.hpp>
#include <lobatto/mesh/mesh.hpp>

namespace lobatto::python {

namespace nb = nanobind;

using Words = std::vector<std::string>;
using On = std::pair<Words, Words>;  ///< The groups of a Selection, and its exceptions.
using Triple = std::array<double, 3>;
using Rows = nb::ndarray<const double, nb::shape<-1, 3>, nb::c_contig, nb::device::cpu>;

Selection selection_of(const On& on);
inline Point point_of(const Triple& x) { return {x[0], x[1], x[2]}; }
std::vector<Point> points_of(const Rows& rows);
inline MPI_Comm comm_of(MPI_Fint handle) { return MPI_Comm_f2c(handle); }

// These make NumPy arrays, which own copies.
nb::object array_of(std::span<const double> values);
nb::object array_of(std::span<const Point> points);
nb::object columns_of(const Dense& matrix);  ///< Its transpose.
nb::object integers_of(std::vector<std::int64_t> values);

/// The place of a word among those allowed for `what`.
int choice(const std::string& word, const Words& allowed, const std::string& what);
Shape shape_of(const std::string& name);
/// The number, if it is at least 0 and below `count`.
Index within(std::int64_t number, std::int64_t count, const char* what);

/// Reads keywords, and refuses those that nobody has asked for. None stands for the default.
class Keys {
 public:
  Keys(nb::handle given, std::string owner);

  /// Null if it is not given.
  nb::handle find(const char* key);
  /// The same for what must be a function.
  nb::object function(const char* key);

  template <class T>
  void read(const char* key, T& value) {
    if (const nb::handle given = find(key); given.is_valid() && !nb::try_cast(given, value))
      refuse(key, std::is_same_v<T, bool>          ? "True or False"
                  : std::is_integral_v<T>          ? "a whole number"
                  : std::is_floating_point_v<T>    ? "a number"
                  : std::is_same_v<T, std::string> ? "a word"
                                                   : "another kind of value");
  }
  /// An enumerator, from the names of all in their order.
  template <class T>
  void read(const char* key, T& value, const Words& names) {
    std::string word = names[static_cast<int>(value)];
    read(key, word);
    value = static_cast<T>(choice(word, names, key));
  }

  [[noreturn]] void refuse(const char* key, const std::string& expected) const;
  /// Throws if a key is unknown.
  void finish() const;

 private:
  nb::dict given_;
  std::string owner_;
  Words known_;
};

}  // namespace lobatto::python
