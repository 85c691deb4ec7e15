#pragma once

#include <petscsys.h>

#include <utility>

namespace lobatto::detail {

/// Turns a PETSc error code into an Error with PETSc's message.
void check(PetscErrorCode code);

/// Whether the code, of the last error that PETSc raised, stands for a failed allocation, its own or a package's.
bool is_lack_of_memory(PetscErrorCode code);

/// Owns a PETSc object, as in Handle<Mat, MatDestroy>.
template <class T, PetscErrorCode (*Destroy)(T*)>
class Handle {
 public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { reset(); }

  operator T() const { return object_; }
  /// Empties the handle and gives its address to a function that creates an object.
  T* put() {
    reset();
    return &object_;
  }

 private:
  void reset() {
    if (object_ != nullptr && PetscFinalizeCalled == PETSC_FALSE) Destroy(&object_);
    object_ = nullptr;
  }

  T object_ = nullptr;
};

}  // namespace lobatto::detail
