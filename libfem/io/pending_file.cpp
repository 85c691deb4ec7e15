#include <lobatto/io/pending_file.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>

#include <lobatto/core/error.hpp>

namespace lobatto::detail {

PendingFile::PendingFile(std::filesystem::path file) : file_(std::move(file)), temporary_(file_.string() + ".partial") {
  descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
}

PendingFile::~PendingFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void PendingFile::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void PendingFile::close() {
  if (descriptor_ >= 0 && ::close(std::exchange(descriptor_, -1)) != 0) fail();
}

void PendingFile::commit() {
  close();
  if (std::rename(temporary_.c_str(), file_.c_str()) != 0) fail();
  temporary_.clear();
}

void PendingFile::fail() const {
  const std::string reason = std::strerror(errno);
  throw InputError("cannot write " + file_.string() + ": " + reason);
}

}  // namespace lobatto::detail
