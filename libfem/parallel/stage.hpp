#pragma once

namespace lobatto::detail {

/// While it lives, work counts towards the stage "Lobatto NAME" of PETSc's -log_view, and its time towards `seconds`.
class Stage {
 public:
  Stage(const char* name, double& seconds);
  ~Stage();
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;

 private:
  double& seconds_;
  double start_;
};

}  // namespace lobatto::detail
