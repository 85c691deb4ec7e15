#include <lobatto/parallel/exchange.hpp>

#include <algorithm>

#include <lobatto/core/error.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::detail {
namespace {

constexpr int tag = 7301;
constexpr std::size_t longest_piece = std::size_t{1} << 30;  // MPI counts in int.

void receive_waiting(MPI_Comm comm, Messages& incoming) {
  int waiting = 0;
  MPI_Status status;
  MPI_Iprobe(MPI_ANY_SOURCE, tag, comm, &waiting, &status);
  if (waiting == 0) return;
  int length = 0;
  MPI_Get_count(&status, MPI_BYTE, &length);
  std::string& bytes = incoming[status.MPI_SOURCE].bytes();
  bytes.resize(bytes.size() + length);
  MPI_Recv(bytes.data() + bytes.size() - length, length, MPI_BYTE, status.MPI_SOURCE, tag, comm, MPI_STATUS_IGNORE);
}

}  // namespace

void Message::overrun() { throw Error("a message or stored record ends too early"); }

// A synchronous send completes once it is received. Each rank enters a barrier when its own sends are complete, and
// listens until all have entered.
Messages exchange(MPI_Comm comm, Messages outgoing) {
  Messages incoming;
  std::vector<MPI_Request> sends;
  for (auto& [to, message] : outgoing) {
    const std::string& bytes = message.bytes();
    if (bytes.empty()) continue;
    if (to == rank(comm)) {
      incoming[to] = std::move(message);
      continue;
    }
    for (std::size_t start = 0; start < bytes.size(); start += longest_piece)
      MPI_Issend(bytes.data() + start, static_cast<int>(std::min(longest_piece, bytes.size() - start)), MPI_BYTE, to,
                 tag, comm, &sends.emplace_back());
  }

  for (int sent = 0; sent == 0;) {
    receive_waiting(comm, incoming);
    MPI_Testall(static_cast<int>(sends.size()), sends.data(), &sent, MPI_STATUSES_IGNORE);
  }
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Ibarrier(comm, &barrier);
  for (int all_sent = 0; all_sent == 0;) {
    receive_waiting(comm, incoming);
    MPI_Test(&barrier, &all_sent, MPI_STATUS_IGNORE);
  }
  MPI_Barrier(comm);  // A rank that still listens must not hear the next exchange.
  return incoming;
}

}  // namespace lobatto::detail
