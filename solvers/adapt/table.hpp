#pragma once

#include <string>
#include <variant>
#include <vector>

namespace lobatto {

/// Rows of numbers and words under named columns.
struct Table {
  /// How people see a number: as 120, 2.05, 1.23e-04 or with twelve digits. CSV and JSON get every digit.
  enum class Notation { count, ratio, error, full };
  struct Column {
    std::string name;
    Notation notation = Notation::full;
  };
  using Entry = std::variant<double, std::string>;  ///< A number that is not finite is left blank.

  std::string name;  ///< One word, for a file or a key.
  std::string title;
  std::vector<Column> columns;
  std::vector<std::vector<Entry>> rows;
};

/// How to_string() writes a Table.
enum class TableFormat { text, csv, json, latex, html };

/// Words stay words in every format: markup is escaped, and a spreadsheet takes none of them for a formula.
std::string to_string(const Table& table, TableFormat format);

namespace detail {

/// The table without the columns that are blank in every row.
Table without_blank_columns(Table table);

}  // namespace detail
}  // namespace lobatto
