#include <lobatto/parallel/stage.hpp>

#include <map>
#include <string>

#include <lobatto/parallel/petsc.hpp>

namespace lobatto::detail {
namespace {

/// All are registered at once, since -log_view needs the same stages in the same order on every rank.
const std::map<std::string, PetscLogStage>& stages() {
  static const auto all = [] {
    std::map<std::string, PetscLogStage> result;
    for (const std::string name : {"assemble", "solve", "estimate", "adapt", "error", "output"})
      check(PetscLogStageRegister(("Lobatto " + name).c_str(), &result[name]));
    return result;
  }();
  return all;
}

}  // namespace

Stage::Stage(const char* name, double& seconds) : seconds_(seconds), start_(MPI_Wtime()) {
  check(PetscLogStagePush(stages().at(name)));
}

Stage::~Stage() {
  PetscLogStagePop();
  seconds_ += MPI_Wtime() - start_;
}

}  // namespace lobatto::detail
