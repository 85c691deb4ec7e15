#include <lobatto/parallel/communicator.hpp>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/memory.hpp>
#include <lobatto/parallel/stop.hpp>

namespace lobatto::detail {

int rank(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_rank(comm, &value);
  return value;
}

int rank_count(MPI_Comm comm) {
  int value = 0;
  MPI_Comm_size(comm, &value);
  return value;
}

std::int64_t sum_below(MPI_Comm comm, std::int64_t value) {
  std::int64_t inclusive = 0;
  MPI_Scan(&value, &inclusive, 1, MPI_INT64_T, MPI_SUM, comm);
  return inclusive - value;
}

int rank_of_max(MPI_Comm comm, double value) {
  struct {
    double value;
    int rank;
  } pair{value, rank(comm)};
  MPI_Allreduce(MPI_IN_PLACE, &pair, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm);
  return pair.rank;
}

void broadcast(MPI_Comm comm, std::string& text, int root) {
  auto length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, root, comm);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, root, comm);
}

void collectively(MPI_Comm comm, const std::function<void()>& work) {
  enum Kind : char { input = 'i', numerical = 'n', stopped = 's', memory = 'm', other = 'o' };
  std::string failure;  // The kind, then the message.
  try {
    heed_stop();
    work();
  } catch (const Stopped&) {
    failure = char{stopped};
  } catch (const InputError& error) {
    failure = char{input} + std::string(error.what());
  } catch (const NumericalError& error) {
    failure = char{numerical} + std::string(error.what());
  } catch (const std::bad_alloc&) {
    failure = char{memory};
  } catch (const OutOfMemory&) {
    failure = char{memory};
  } catch (const std::exception& error) {
    failure = char{other} + std::string(error.what());
  } catch (...) {
    failure = char{other} + std::string("a callback threw something that is not a std::exception");
  }

  const int first = min(comm, failure.empty() ? rank_count(comm) : rank(comm));
  if (first == rank_count(comm)) return;
  broadcast(comm, failure, first);
  if (failure[0] == stopped) throw Stopped();
  if (failure[0] == memory) throw OutOfMemory();
  if (failure[0] == input) throw InputError(failure.substr(1));
  if (failure[0] == numerical) throw NumericalError(failure.substr(1));
  throw Error(failure.substr(1));
}

}  // namespace lobatto::detail
