// Formula::parse: what the names and the operators in a formula mean.

#include <algorithm>
#include <charconv>
#include <numbers>

#include <lobatto/core/error.hpp>
#include <lobatto/core/formula/grammar.hpp>
#include <lobatto/core/formula/graph.hpp>
#include <lobatto/core/nearest_word.hpp>

namespace lobatto {
namespace detail {
namespace {

constexpr std::string_view variables[] = {"x", "y", "z", "nx", "ny", "nz"};

struct Function {
  std::string_view name;
  int arguments;
  std::optional<Operation> operation;  ///< None if it is made of others.
};

constexpr Function functions[] = {
    {"sin", 1, Operation::sin},     {"cos", 1, Operation::cos},   {"tan", 1, Operation::tan},
    {"asin", 1, Operation::asin},   {"acos", 1, Operation::acos}, {"atan", 1, Operation::atan},
    {"atan2", 2, Operation::atan2}, {"sinh", 1, Operation::sinh}, {"cosh", 1, Operation::cosh},
    {"tanh", 1, Operation::tanh},   {"exp", 1, Operation::exp},   {"log", 1, Operation::log},
    {"sqrt", 1, Operation::sqrt},   {"pow", 2, Operation::power}, {"abs", 1, Operation::abs},
    {"sign", 1, std::nullopt},      {"min", 2, Operation::min},   {"max", 2, Operation::max},
    {"floor", 1, Operation::floor}, {"mod", 2, std::nullopt},     {"if", 3, Operation::select},
    {"near", 2, std::nullopt}};

const Function* find_function(std::string_view name) {
  for (const Function& function : functions) {
    if (function.name == name) return &function;
  }
  return nullptr;
}

std::string in_quotes(std::string_view word) { return '"' + std::string(word.substr(0, 64)) + '"'; }

/// A suggestion, or else the start of the list to choose from.
std::string choices(std::string_view word, const std::vector<std::string>& known) {
  std::string text = did_you_mean(word, known);
  if (!text.empty()) return text;
  for (std::size_t i = 0; i < known.size() && i < 30; ++i) text += (i == 0 ? "; known are " : ", ") + known[i];
  return known.size() > 30 ? text + ", ..." : text;
}

/// The cause, and under it the formula round the fault, with a pointer.
std::string describe(const FormulaFault& fault, std::string_view text, const std::string& subject) {
  const std::size_t place = fault.part.data() - text.data();
  const auto is_continuation = [&](std::size_t i) { return i < text.size() && (text[i] & 0xC0) == 0x80; };
  std::size_t first = place > 60 ? place - 60 : 0;
  std::size_t last = std::min(text.size(), place + 40);
  while (first < place && is_continuation(first)) ++first;
  while (last > place && is_continuation(last)) --last;
  std::string excerpt = first > 0 ? "..." : "";
  const std::string pointer = std::string(excerpt.size() + place - first, ' ') + '^';
  for (const char c : text.substr(first, last - first)) excerpt += c >= 0 && c < ' ' ? ' ' : c;
  if (last < text.size()) excerpt += "...";
  return "at character " + std::to_string(place + 1) + " of " + subject + ": " + fault.what() + "\n    " + excerpt +
         "\n    " + pointer;
}

/// Builds the graph of a formula. Each definition is built once, however often it is used.
class Resolver {
 public:
  explicit Resolver(const FormulaContext& context) : context_(context) {}

  Formula formula(std::string_view text) { return graph_.formula(build(text, "the formula")); }

 private:
  int build(std::string_view text, const std::string& subject) {
    try {
      return run(to_postfix(text));
    } catch (const FormulaFault& fault) {
      throw InputError(describe(fault, text, subject));
    }
  }

  int run(const std::vector<FormulaToken>& postfix) {
    struct Entry {
      int node = 0;
      int right = 0;  ///< The right operand of an infix operator, for a comparison that is chained to it.
    };
    std::vector<Entry> stack;
    const auto pop = [&] {
      const Entry top = stack.back();
      stack.pop_back();
      return top;
    };
    for (const FormulaToken& token : postfix) {
      using Kind = FormulaToken::Kind;
      if (token.kind == Kind::number) {
        stack.push_back({number(token.text)});
      } else if (token.kind == Kind::name) {
        stack.push_back({name(token.text)});
      } else if (token.kind == Kind::prefix) {
        stack.push_back({prefix(token.text, pop().node)});
      } else if (token.kind == Kind::call) {
        std::vector<int> arguments(token.arguments);
        for (int k = token.arguments; k-- > 0;) arguments[k] = pop().node;
        stack.push_back({call(token.text, arguments)});
      } else {
        const int b = pop().node;
        const Entry a = pop();
        const bool chained = token.kind == Kind::chained_comparison;
        stack.push_back(
            {chained ? infix("and", a.node, infix(token.text, a.right, b)) : infix(token.text, a.node, b), b});
      }
    }
    return stack.back().node;
  }

  int number(std::string_view text) {
    double value = 0;
    if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc()) {
      throw FormulaFault{text, "the number is outside the range 1e-308 to 1e308"};
    }
    return graph_.constant(value);
  }

  int name(std::string_view word) {
    const auto definition = context_.definitions.find(std::string(word));
    for (int i = 0; i < 6; ++i) {
      if (word != variables[i]) continue;
      if (definition == context_.definitions.end()) return i < 3 ? graph_.coordinate(i) : graph_.normal(i - 3);
      throw FormulaFault{word, in_quotes(word) + " is built in, but has a definition too; rename that"};
    }
    if (definition != context_.definitions.end()) return defined(word, definition->second);
    if (word == "pi") return graph_.constant(std::numbers::pi);
    if (word == "t" || word == "u") return graph_.variable(word == "t" ? time_variable : solution_variable);
    if (find_function(word)) throw FormulaFault{word, in_quotes(word) + " needs its arguments in brackets"};
    std::vector<std::string> known(std::begin(variables), std::end(variables));
    known.emplace_back("pi");
    for (const auto& entry : context_.definitions) known.push_back(entry.first);
    throw FormulaFault{
        word, "unknown name " + in_quotes(word) + (word == "e" ? "; write e^a as exp(a)" : choices(word, known))};
  }

  int defined(std::string_view word, const std::string& text) {
    if (const auto done = built_.find(word); done != built_.end()) return done->second;
    if (auto start = std::find(open_.begin(), open_.end(), word); start != open_.end()) {
      std::string cycle;
      for (; start != open_.end(); ++start) cycle += std::string(*start) + " -> ";
      throw FormulaFault{word, "the definitions form a cycle, " + cycle + std::string(word)};
    }
    if (open_.size() >= max_formula_nesting) {
      throw FormulaFault{word,
                         "definitions are nested deeper than the limit of " + std::to_string(max_formula_nesting)};
    }
    open_.push_back(word);
    const int node = build(text, "the definition of " + in_quotes(word));
    open_.pop_back();
    return built_[word] = node;
  }

  int call(std::string_view word, const std::vector<int>& a) {
    const Function* function = find_function(word);
    if (!function) {
      std::vector<std::string> known;
      for (const Function& f : functions) known.emplace_back(f.name);
      throw FormulaFault{word, "unknown function " + in_quotes(word) + choices(word == "ln" ? "log" : word, known)};
    }
    const int count = static_cast<int>(a.size());
    if ((word == "min" || word == "max") && count > 2) {
      int result = a[0];
      for (int k = 1; k < count; ++k) result = graph_.make(*function->operation, result, a[k]);
      return result;
    }
    if (count != function->arguments) {
      throw FormulaFault{word, in_quotes(word) + " takes " + std::to_string(function->arguments) +
                                   (function->arguments == 1 ? " argument, not " : " arguments, not ") +
                                   std::to_string(count)};
    }
    if (function->operation) return graph_.make(*function->operation, a[0], count > 1 ? a[1] : 0, count > 2 ? a[2] : 0);
    if (word == "sign") return graph_.sign(a[0]);
    if (word == "mod") {
      return graph_.subtract(a[0], graph_.multiply(a[1], graph_.make(Operation::floor, infix("/", a[0], a[1]))));
    }
    const int distance = graph_.make(Operation::abs, graph_.subtract(a[0], a[1]));
    return infix("<=", distance, graph_.constant(1e-8 * context_.diameter));
  }

  int prefix(std::string_view sign, int a) { return sign == "+" ? a : sign == "-" ? graph_.scale(-1, a) : is_zero(a); }
  int is_zero(int a) { return graph_.make(Operation::equal, a, graph_.constant(0)); }

  int infix(std::string_view sign, int a, int b) {
    if (sign == "+") return graph_.add(a, b);
    if (sign == "-") return graph_.subtract(a, b);
    if (sign == "*") return graph_.multiply(a, b);
    if (sign == "/") return graph_.make(Operation::divide, a, b);
    if (sign == "^" || sign == "**") return graph_.make(Operation::power, a, b);
    if (sign[0] == '>') std::swap(a, b);
    if (sign == "<" || sign == ">") return graph_.make(Operation::less, a, b);
    if (sign == "<=" || sign == ">=") return graph_.make(Operation::less_equal, a, b);
    if (sign == "==") return graph_.make(Operation::equal, a, b);
    if (sign == "!=") return is_zero(graph_.make(Operation::equal, a, b));
    const int truth = is_zero(is_zero(b));
    if (sign == "and" || sign == "&&") return graph_.make(Operation::select, a, truth, graph_.constant(0));
    return graph_.make(Operation::select, a, graph_.constant(1), truth);
  }

  const FormulaContext& context_;
  FormulaGraph graph_;
  std::map<std::string_view, int> built_;
  std::vector<std::string_view> open_;  ///< The definitions being built, outermost first.
};

}  // namespace
}  // namespace detail

Formula Formula::parse(std::string_view text, const FormulaContext& context) {
  return detail::Resolver(context).formula(text);
}

}  // namespace lobatto
