#include "support/files.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <fstream>

#include <lobatto/core/error.hpp>
#include <lobatto/io/pending_file.hpp>
#include <lobatto/parallel/communicator.hpp>

namespace lobatto::driver {

void on_first_rank(MPI_Comm comm, const std::function<void()>& work) {
  detail::collectively(comm, [&] {
    if (detail::rank(comm) == 0) work();
  });
}

std::string read_text(const std::filesystem::path& file, std::size_t limit) {
  std::ifstream stream(file, std::ios::binary);
  std::string text;
  for (char block[4096]; stream && text.size() <= limit;) {
    stream.read(block, sizeof block);
    text.append(block, stream.gcount());
  }
  if (text.size() > limit)
    throw InputError(fmt::format("{}: larger than the limit of {} MiB", file.string(), limit >> 20));
  if (!stream.eof()) throw InputError(fmt::format("cannot read {}: {}", file.string(), std::strerror(errno)));
  return text;
}

void write_text(const std::filesystem::path& file, std::string_view text) {
  detail::PendingFile pending(file);
  pending.write(text);
  pending.commit();
}

void require_printed(MPI_Comm comm) {
  on_first_rank(comm, [] {
    if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return;
    struct stat target {};
    if (fstat(fileno(stdout), &target) == 0 && (S_ISFIFO(target.st_mode) || S_ISSOCK(target.st_mode))) return;
    throw InputError(
        "cannot write to the standard output: is its disk full? The files of the results are not affected");
  });
}

void prepare_folder(const std::filesystem::path& folder, MPI_Comm comm) {
  constexpr std::string_view remedy = "Choose another folder with --output.";
  on_first_rank(comm, [&] {
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error)
      throw InputError(fmt::format("cannot make the folder {}: {}. {}", folder.string(), error.message(), remedy));
  });
  detail::collectively(comm, [&] {
    try {
      detail::PendingFile probe(folder / fmt::format(".probe_{}", detail::rank(comm)));
      probe.write("probe");
    } catch (const Error& error) {
      throw InputError(fmt::format("{}. {}", error.what(), remedy));
    }
  });
}

}  // namespace lobatto::driver
