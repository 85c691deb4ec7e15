#include "python/bindings/convert.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <lobatto/core/nearest_word.hpp>

namespace lobatto::python {
namespace {

template <class T>
nb::object owning_array(std::vector<T> values, std::initializer_list<std::size_t> shape) {
  auto* const kept = new std::vector<T>(std::move(values));
  const nb::capsule owner(kept, [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  kept->reserve(1);  // An empty array needs an address too.
  return nb::cast(nb::ndarray<nb::numpy, T>(kept->data(), shape, owner));
}

}  // namespace

Selection selection_of(const On& on) {
  Selection selection;
  std::tie(selection.groups, selection.except) = on;
  return selection;
}

std::vector<Point> points_of(const Rows& rows) {
  std::vector<Point> points;
  for (std::size_t i = 0; i < rows.shape(0); ++i) points.push_back({rows(i, 0), rows(i, 1), rows(i, 2)});
  return points;
}

nb::object array_of(std::span<const double> values) {
  return owning_array<double>({values.begin(), values.end()}, {values.size()});
}

nb::object array_of(std::span<const Point> points) {
  std::vector<double> values;
  for (const Point& x : points) values.insert(values.end(), x.entries, x.entries + 3);
  return owning_array(std::move(values), {points.size(), 3});
}

nb::object columns_of(const Dense& matrix) {
  return owning_array<double>({matrix.entries().begin(), matrix.entries().end()},
                              {static_cast<std::size_t>(matrix.columns()), static_cast<std::size_t>(matrix.rows())});
}

nb::object integers_of(std::vector<std::int64_t> values) {
  const std::size_t size = values.size();
  return owning_array(std::move(values), {size});
}

int choice(const std::string& word, const Words& allowed, const std::string& what) {
  const auto found = std::ranges::find(allowed, word);
  if (found == allowed.end())
    throw InputError(fmt::format(R"({} is "{}"; expected one of "{}"{})", what, word, fmt::join(allowed, R"(", ")"),
                                 detail::did_you_mean(word, allowed)));
  return static_cast<int>(found - allowed.begin());
}

Shape shape_of(const std::string& name) {
  static const Words names{"point",       "line",       "triangle", "quadrilateral",
                           "tetrahedron", "hexahedron", "prism",    "pyramid"};
  return static_cast<Shape>(choice(name, names, "the shape"));
}

Index within(std::int64_t number, std::int64_t count, const char* what) {
  if (number < 0 || number >= count)
    throw InputError(fmt::format("there is no {} {}; there are {}, numbered from 0", what, number, count));
  return static_cast<Index>(number);
}

Keys::Keys(nb::handle given, std::string owner) : owner_(std::move(owner)) {
  if (given.is_valid() && !nb::try_cast(given, given_))
    throw InputError(fmt::format("the options of {} are {}; expected a dict", owner_, nb::repr(given).c_str()));
}

nb::handle Keys::find(const char* key) {
  known_.emplace_back(key);
  PyObject* const value = PyDict_GetItemString(given_.ptr(), key);
  return value == Py_None ? nullptr : value;
}

nb::object Keys::function(const char* key) {
  const nb::handle value = find(key);
  if (value.is_valid() && PyCallable_Check(value.ptr()) == 0) refuse(key, "a function");
  return nb::borrow(value);
}

void Keys::refuse(const char* key, const std::string& expected) const {
  throw InputError(fmt::format("{} is {}; expected {}", key, nb::repr(given_[key]).c_str(), expected));
}

void Keys::finish() const {
  for (const auto& [key, value] : given_)
    if (const std::string word = nb::str(key).c_str(); std::ranges::find(known_, word) == known_.end())
      throw InputError(fmt::format("{} has no keyword \"{}\"{}\n  Its keywords are {}.", owner_, word,
                                   detail::did_you_mean(word, known_), fmt::join(known_, ", ")));
}

}  // namespace lobatto::python
