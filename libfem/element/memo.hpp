#pragma once

#include <map>
#include <mutex>

namespace lobatto::detail {

/// Values that are made when first asked for and never move. Making one may ask for others.
template <class Key, class Value>
class Memo {
 public:
  template <class Make>
  const Value& get(const Key& key, Make make) {
    const std::scoped_lock lock(mutex_);
    const auto found = values_.find(key);
    return found != values_.end() ? found->second : values_.emplace(key, make()).first->second;
  }

 private:
  std::recursive_mutex mutex_;
  std::map<Key, Value> values_;
};

}  // namespace lobatto::detail
