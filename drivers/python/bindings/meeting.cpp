#include "python/bindings/meeting.hpp"

#include <Python.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <list>
#include <thread>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>
#include <lobatto/parallel/runtime.hpp>

namespace lobatto::python {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// How long a rank that has failed waits for the others.
constexpr auto patience = 5s;

/// What a rank is about to do. A call has a greater number, made from its name.
enum Purpose : std::int64_t { leaving, ending_call, ending_callback, calling };

/// Whether the request completes in time. A long wait leaves the processor to others.
bool completes(MPI_Request& request, Clock::time_point deadline = Clock::time_point::max()) {
  for (const auto begin = Clock::now();;) {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    const auto now = Clock::now();
    if (done != 0 || now > deadline) return done != 0;
    now < begin + 5ms ? std::this_thread::yield() : std::this_thread::sleep_for(200us);
  }
}

/// Where one group of ranks meets.
struct Place {
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  std::array<std::int64_t, 3> greatest{};  ///< Of the purposes, of their negatives, and of the notes.

  void announce(std::int64_t purpose, std::int64_t note = 0) {
    greatest = {purpose, -purpose, note};
    MPI_Iallreduce(MPI_IN_PLACE, greatest.data(), 3, MPI_INT64_T, MPI_MAX, comm, &request);
  }
  std::int64_t least_purpose() const { return -greatest[1]; }
  bool is_agreed() const { return greatest[0] == least_purpose(); }

  /// Meets until all have this purpose, which fails the calls that others try meanwhile.
  bool insist(Purpose purpose, std::int64_t note, Clock::time_point deadline = Clock::time_point::max()) {
    do {
      announce(purpose, note);
      if (!completes(request, deadline)) return false;
    } while (!is_agreed());
    return true;
  }
};

std::list<Place> places;
Runtime* runtime = nullptr;
pid_t starter = 0;  ///< A forked process must leave its parent's MPI alone.

bool has_ended() {
  int ended = 0;
  MPI_Finalized(&ended);
  return ended != 0 || (starter != 0 && starter != getpid());
}

bool is_running() {
  int begun = 0;
  MPI_Initialized(&begun);
  return begun != 0 && !has_ended();
}

/// Null if it is new, and the others do not come in time to make it.
Place* place_of(MPI_Comm comm, Clock::time_point deadline = Clock::time_point::max()) {
  for (Place& place : places) {
    int likeness = MPI_UNEQUAL;
    MPI_Comm_compare(comm, place.comm, &likeness);
    if (likeness == MPI_CONGRUENT) return &place;
  }
  Place& place = places.emplace_back();
  MPI_Comm_idup(comm, &place.comm, &place.request);
  return completes(place.request, deadline) ? &place : nullptr;
}

void abort_all(const std::string& message) {
  std::fputs(fmt::format("lobatto: rank {} {}\n", detail::rank(MPI_COMM_WORLD), message).c_str(), stderr);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

}  // namespace

void start() {
  if (has_ended())
    throw Error(
        "MPI has been finalised, or this process is a fork of the one that started it; with multiprocessing, "
        "use the start method \"spawn\"");
  if (runtime != nullptr) return;
  if (is_running()) meet_before(MPI_COMM_WORLD, "its first call, which starts PETSc");
  runtime = new Runtime;
  starter = getpid();
  Py_AtExit([] {
    if (is_running()) delete runtime;
  });
  if (detail::rank_count(MPI_COMM_WORLD) > 1) place_of(MPI_COMM_WORLD);
}

void meet_before(MPI_Comm comm, const std::string& call) {
  if (detail::rank_count(comm) == 1) return;
  Place& place = *place_of(comm);
  place.announce(calling + static_cast<std::int64_t>(std::hash<std::string>()(call) >> 2));
  completes(place.request);
  if (place.is_agreed()) return;
  throw Error(fmt::format("rank {} makes a call that all ranks must make ({}), but another rank {}", detail::rank(comm),
                          call,
                          place.least_purpose() == leaving  ? "has failed, or has reached the end of the script"
                          : place.least_purpose() < calling ? "has failed in this callback, or has returned from it"
                                                            : "makes a different one"));
}

bool meet_after_callback(MPI_Comm comm, bool went_wrong) {
  if (detail::rank_count(comm) == 1) return went_wrong;
  Place& place = *place_of(comm);
  place.insist(ending_callback, went_wrong ? 1 : 0);
  return place.greatest[2] != 0;
}

Outcome meet_after_call(MPI_Comm comm, const Outcome& own) {
  const int count = detail::rank_count(comm);
  if (count == 1) return own;
  Place& place = *place_of(comm);
  // An interrupt that came late leaves the others to finish their work, however long that takes.
  const bool may_be_missed = own.kind == Outcome::failed || own.kind == Outcome::raised;
  const std::int64_t note = own.kind * count + (count - 1 - detail::rank(comm));
  if (!place.insist(ending_call, note, may_be_missed ? Clock::now() + 4 * patience : Clock::time_point::max()))
    abort_all("has failed where the others cannot learn of it: " + own.message);

  Outcome gravest{static_cast<Outcome::Kind>(place.greatest[2] / count), own.message};
  if (gravest.kind == Outcome::done) return gravest;
  const int root = count - 1 - static_cast<int>(place.greatest[2] % count);
  detail::broadcast(place.comm, gravest.message, root);
  gravest.message = fmt::format("on rank {}: {}", root, gravest.message);
  return gravest;
}

void leave(bool has_failed) {
  if (!is_running() || detail::rank_count(MPI_COMM_WORLD) == 1) return;
  const auto deadline = Clock::now() + patience;
  const auto give_up = [] { abort_all("has failed, and ends the others"); };
  if (place_of(MPI_COMM_WORLD, deadline) == nullptr) return has_failed ? give_up() : void();

  for (Place& place : places) place.announce(leaving);
  while (!places.empty()) {
    if (has_failed && Clock::now() > deadline) give_up();
    places.remove_if([](Place& place) {
      if (!completes(place.request, Clock::now() + 20ms)) return false;
      if (place.is_agreed()) return true;
      place.announce(leaving);
      return false;
    });
  }
}

}  // namespace lobatto::python
