#include <lobatto/mesh/refinement/key_set.hpp>

#include <utility>

#include <lobatto/mesh/topology/periods.hpp>
#include <lobatto/parallel/exchange.hpp>
#include <lobatto/parallel/halo.hpp>

namespace lobatto::detail {

KeySet::KeySet(const Mirror& mirror) : mirror_(&mirror), comm_(mirror.mesh().comm()) {
  const Mesh& mesh = mirror.mesh();
  for (const Halo::Ghost& ghost : mesh.halo().ghosts())
    if (ghost.local >= mesh.first_entity(mesh.dimension())) neighbours_.insert(ghost.owner);
}

void KeySet::insert(Key key, bool shared) {
  if (keys_.insert(key).second) grown_ = true;
  if (shared && sent_.insert(key).second) outgoing_.push_back(key);
}

bool KeySet::synchronise() {
  do send(std::exchange(outgoing_, {}), neighbours_, false);
  while (reflect());
  return any(comm_, std::exchange(grown_, false));
}

void KeySet::send(const std::vector<Key>& keys, const std::set<int>& ranks, bool shared) {
  Messages messages;
  if (!keys.empty())
    for (const int to : ranks) messages[to].write_list(keys);
  for (auto& [sender, message] : exchange(comm_, std::move(messages))) {
    std::vector<Key> received;
    message.read_list(received);
    for (const Key key : received) insert(key, shared);
  }
}

bool KeySet::reflect() {
  if (!is_periodic(mirror_->mesh())) return false;
  const auto& pairs = mirror_->pairs();
  reflected_.resize(pairs.size());
  std::vector<Key> images;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (reflected_[i] || !contains(pairs[i].first)) continue;
    reflected_[i] = true;
    images.push_back(pairs[i].second);
  }
  if (!any(comm_, !images.empty())) return false;
  send(images, mirror_->partners(), true);
  return true;
}

}  // namespace lobatto::detail
