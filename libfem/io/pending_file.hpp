#pragma once

#include <filesystem>
#include <string_view>

namespace lobatto::detail {

/// A file that is written under a temporary name and takes its own in one step. Unless it is committed, it vanishes and
/// leaves the old file as it was. A failure, such as a full disk, throws an InputError with the system's reason.
class PendingFile {
 public:
  explicit PendingFile(std::filesystem::path file);
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  void write(std::string_view bytes);
  /// Ends the writing. A network file system may report a failure only now.
  void close();
  void commit();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path file_;
  std::filesystem::path temporary_;
  int descriptor_ = -1;
};

}  // namespace lobatto::detail
