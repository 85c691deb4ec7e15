#include "report/png.hpp"

#include <zlib.h>

namespace lobatto::driver {
namespace {

std::string big_endian(std::size_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16), static_cast<char>(number >> 8),
          static_cast<char>(number)};
}

std::string png(int width, int height, const std::string& rows) {
  const auto bytes = [](const std::string& text) { return reinterpret_cast<const Bytef*>(text.data()); };
  const auto chunk = [&](const std::string& typed) {
    return big_endian(typed.size() - 4) + typed + big_endian(crc32(0, bytes(typed), typed.size()));
  };
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  compress2(reinterpret_cast<Bytef*>(packed.data()), &size, bytes(rows), rows.size(), 3);
  packed.resize(size);
  return "\x89PNG\r\n\x1a\n" + chunk("IHDR" + big_endian(width) + big_endian(height) + std::string{8, 2, 0, 0, 0}) +
         chunk("IDAT" + packed) + chunk("IEND");
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    unsigned group = 0;
    for (std::size_t k = i; k < i + 3; ++k)
      group = group << 8 | (k < bytes.size() ? static_cast<unsigned char>(bytes[k]) : 0);
    for (std::size_t k = 0; k < 4; ++k) text += i + k <= bytes.size() ? digits[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

}  // namespace

std::string png_url(int width, int height, const std::string& rows) {
  return "data:image/png;base64," + base64(png(width, height, rows));
}

}  // namespace lobatto::driver
