#include <lobatto/adapt/table.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <lobatto/io/vtk_xml.hpp>

namespace lobatto {
namespace {

using Line = std::vector<std::string>;

std::string csv_word(std::string_view word) {
  const bool like_formula = word.find_first_of("=+-@\t\r") == word.find_first_not_of(' ') && !word.empty();
  std::string text = like_formula ? "'" : "";
  for (const char c : word) text.append(c == '"' ? 2 : 1, c);
  return text.find_first_of(",;\"\n\r") == std::string::npos ? text : '"' + text + '"';
}

std::string json_word(std::string_view word) {
  std::string text = "\"";
  for (const unsigned char c : word)
    text += c < ' ' || c == '"' || c == '\\' ? fmt::format("\\u{:04x}", c) : std::string(1, static_cast<char>(c));
  return text + '"';
}

std::string latex_word(std::string_view word) {
  std::string text;
  for (const char c : word) {
    if (std::string_view("#$%&").find(c) != std::string_view::npos || c == '_' || c == '{' || c == '}')
      text += {'\\', c};
    else if (std::string_view("\\^~<>|[*").find(c) != std::string_view::npos)
      text += fmt::format("\\texttt{{\\char{}}}", static_cast<int>(c));
    else
      text += c == '\n' ? ' ' : c;
  }
  return text;
}

std::string word_in(TableFormat format, const std::string& word) {
  if (format == TableFormat::csv) return csv_word(word);
  if (format == TableFormat::json) return json_word(word);
  if (format == TableFormat::latex) return latex_word(word);
  return format == TableFormat::html ? detail::escape_markup(word) : word;
}

std::string number_in(TableFormat format, double x, Table::Notation notation) {
  if (!std::isfinite(x)) return format == TableFormat::json ? "null" : "";
  if (format == TableFormat::csv || format == TableFormat::json) return fmt::format("{}", x);
  std::string text = notation == Table::Notation::count   ? fmt::format("{:.0f}", x)
                     : notation == Table::Notation::ratio ? fmt::format("{:.2f}", x)
                     : notation == Table::Notation::error ? fmt::format("{:.2e}", x)
                                                          : fmt::format("{:.12g}", x);
  if (format != TableFormat::latex) return text;
  const std::size_t e = text.find('e');
  if (e == std::string::npos) return '$' + text + '$';
  return fmt::format("${} \\times 10^{{{}}}$", text.substr(0, e), std::stoi(text.substr(e + 1)));
}

/// The heading and the rows, entry by entry.
std::vector<Line> lines_in(TableFormat format, const Table& table) {
  std::vector<Line> lines(1);
  for (const Table::Column& column : table.columns) lines[0].push_back(word_in(format, column.name));
  for (const auto& row : table.rows) {
    Line& line = lines.emplace_back();
    for (std::size_t j = 0; j < table.columns.size(); ++j) {
      const std::string* word = std::get_if<std::string>(&row.at(j));
      line.push_back(word != nullptr ? word_in(format, *word)
                                     : number_in(format, std::get<double>(row[j]), table.columns[j].notation));
    }
  }
  return lines;
}

bool holds_words(const Table& table, std::size_t column) {
  return std::ranges::any_of(table.rows,
                             [&](const auto& row) { return std::holds_alternative<std::string>(row[column]); });
}

std::string as_text(const Table& table, std::vector<Line> lines) {
  for (std::size_t j = 0; j < table.columns.size(); ++j) {
    std::size_t width = 0;
    for (const Line& line : lines) width = std::max(width, line[j].size());
    for (Line& line : lines) line[j].insert(holds_words(table, j) ? line[j].size() : 0, width - line[j].size(), ' ');
  }
  std::string text = table.title + '\n';
  for (const Line& line : lines) {
    text += fmt::format("  {}", fmt::join(line, "  "));
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string as_json(std::vector<Line> lines) {
  Line objects;
  for (std::size_t i = 1; i < lines.size(); ++i) {
    for (std::size_t j = 0; j < lines[0].size(); ++j) lines[i][j].insert(0, lines[0][j] + ": ");
    objects.push_back(fmt::format("{{{}}}", fmt::join(lines[i], ", ")));
  }
  return fmt::format("[{}]", fmt::join(objects, ",\n "));
}

std::string as_latex(const Table& table, const std::vector<Line>& lines) {
  std::string text = fmt::format("\\begin{{table}}\n\\centering\\footnotesize\n\\caption{{{}}}\n\\begin{{tabular}}{{",
                                 latex_word(table.title));
  for (std::size_t j = 0; j < table.columns.size(); ++j) text += holds_words(table, j) ? 'l' : 'r';
  text += "}\n\\hline\n";
  for (const Line& line : lines)
    text += fmt::format("{} \\\\\n{}", fmt::join(line, " & "), &line == lines.data() ? "\\hline\n" : "");
  return text + "\\hline\n\\end{tabular}\n\\end{table}\n";
}

std::string as_html(const Table& table, const std::vector<Line>& lines) {
  std::string text = fmt::format("<table id=\"{}\">\n<caption>{}</caption>\n", detail::escape_markup(table.name),
                                 detail::escape_markup(table.title));
  for (const Line& line : lines) {
    text += "<tr>";
    for (std::size_t j = 0; j < line.size(); ++j)
      text += fmt::format("<{0}{1}>{2}</{0}>", &line == lines.data() ? "th" : "td",
                          holds_words(table, j) ? " class=\"words\"" : "", line[j]);
    text += "</tr>\n";
  }
  return text + "</table>\n";
}

}  // namespace

std::string to_string(const Table& table, TableFormat format) {
  const std::vector<Line> lines = lines_in(format, table);
  if (format == TableFormat::text) return as_text(table, lines);
  if (format == TableFormat::json) return as_json(lines);
  if (format == TableFormat::latex) return as_latex(table, lines);
  if (format == TableFormat::html) return as_html(table, lines);
  std::string text;
  for (const Line& line : lines) text += fmt::format("{}\n", fmt::join(line, ","));
  return text;
}

Table detail::without_blank_columns(Table table) {
  for (int j = static_cast<int>(table.columns.size()) - 1; j >= 0; --j) {
    const auto is_blank = [j](const auto& row) {
      return std::holds_alternative<double>(row[j]) && !std::isfinite(std::get<double>(row[j]));
    };
    if (!std::all_of(table.rows.begin(), table.rows.end(), is_blank)) continue;
    table.columns.erase(table.columns.begin() + j);
    for (auto& row : table.rows) row.erase(row.begin() + j);
  }
  return table;
}

}  // namespace lobatto
