#include <lobatto/mesh/refinement/key_set.hpp>

#include <utility>

#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

KeySet::KeySet(const Mesh& mesh) : comm_(mesh.comm()) {
  for (const Halo::Ghost& ghost : mesh.halo().ghosts())
    if (ghost.local >= mesh.first_entity(mesh.dimension())) neighbours_.insert(ghost.owner);
}

void KeySet::insert(Key key, bool shared) {
  if (keys_.insert(key).second) grown_ = true;
  if (shared && sent_.insert(key).second) outgoing_.push_back(key);
}

bool KeySet::synchronise() {
  Messages messages;
  if (!outgoing_.empty())
    for (const int neighbour : neighbours_) messages[neighbour].write_list(outgoing_);
  outgoing_.clear();
  for (auto& [sender, message] : exchange(comm_, std::move(messages))) {
    std::vector<Key> keys;
    message.read_list(keys);
    for (const Key key : keys) insert(key, false);
  }
  return any(comm_, std::exchange(grown_, false));
}

}  // namespace lobatto::detail
