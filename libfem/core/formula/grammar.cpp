#include <lobatto/core/formula/grammar.hpp>

#include <boost/spirit/home/x3/auxiliary/eps.hpp>
#include <boost/spirit/home/x3/char.hpp>
#include <boost/spirit/home/x3/core.hpp>
#include <boost/spirit/home/x3/directive/lexeme.hpp>
#include <boost/spirit/home/x3/directive/raw.hpp>
#include <boost/spirit/home/x3/directive/with.hpp>
#include <boost/spirit/home/x3/nonterminal/rule.hpp>
#include <boost/spirit/home/x3/operator.hpp>
#include <boost/spirit/home/x3/string/literal_string.hpp>

namespace lobatto::detail {
namespace {

namespace x3 = boost::spirit::x3;
using Kind = FormulaToken::Kind;

/// Operators and calls wait in `pending` until their operands are in `output`. The grammar never backtracks over them.
struct State {
  std::vector<FormulaToken> output;
  std::vector<FormulaToken> pending;
  int nesting = 0;
};

State& state(const auto& context) { return x3::get<State>(context); }
std::string_view rest(const auto& context) { return {x3::_where(context).begin(), x3::_where(context).end()}; }

auto begin(Kind kind) {
  return [kind](auto& context) {
    const auto& matched = x3::_attr(context);
    state(context).pending.push_back({kind, {matched.begin(), matched.end()}});
  };
}
const auto finish = [](auto& context) {
  state(context).output.push_back(state(context).pending.back());
  state(context).pending.pop_back();
};
const auto count_argument = [](auto& context) { ++state(context).pending.back().arguments; };
const auto descend = [](auto& context) {
  if (++state(context).nesting <= max_formula_nesting) return;
  throw FormulaFault{rest(context), "nested deeper than the limit of " + std::to_string(max_formula_nesting)};
};
const auto ascend = [](auto& context) { --state(context).nesting; };

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

/// The likely reason why the parser could not go on at the start of `rest`.
std::string advice(std::string_view rest) {
  if (rest.empty()) return ", but the formula ends";
  if (static_cast<unsigned char>(rest[0]) > 127) return "; formulas take plain ASCII only, such as pi, -, * and ^2";
  if (rest[0] == '=') return "; compare with near(a, b) or ==";
  if (rest[0] == ',' && rest.size() > 1 && is_digit(rest[1])) return "; write decimals with a point, as in 1.5";
  if (is_letter(rest[0]) || is_digit(rest[0]) || rest[0] == '(')
    return "; write a product with *, and a number with no unit";
  if (rest[0] == '[' || rest[0] == '{') return "; brackets are round";
  if (rest[0] == '%') return "; write a remainder as mod(a, b)";
  if (rest[0] == '?') return "; write a choice as if(condition, a, b)";
  return "";
}

[[noreturn]] void fail(std::string_view rest, const std::string& expected) {
  rest.remove_prefix(std::min(rest.size(), rest.find_first_not_of(" \t\r\n")));
  throw FormulaFault{rest, "expected " + expected + advice(rest)};
}

auto expected(const char* what) {
  return x3::eps[([what](auto& context) { fail(rest(context), what); })];
}

auto token(Kind kind, const auto& parser) { return x3::raw[x3::lexeme[parser]][begin(kind)]; }

const x3::rule<struct Disjunction> disjunction;
const x3::rule<struct Conjunction> conjunction;
const x3::rule<struct Negation> negation;
const x3::rule<struct Sum> sum;
const x3::rule<struct Product> product;
const x3::rule<struct Signed> signed_power;
const x3::rule<struct Operand> operand;

const auto blank = x3::lit(' ') | '\t' | '\r' | '\n';
const auto digit = x3::char_('0', '9');
const auto letter = x3::char_('a', 'z') | x3::char_('A', 'Z') | '_';
const auto name = letter >> *(letter | digit);
const auto number = ((+digit >> -('.' >> *digit)) | ('.' >> +digit)) >>
                    -((x3::lit('e') | 'E') >> -(x3::lit('+') | '-') >> +digit);
const auto relation = x3::lit("<=") | ">=" | "==" | "!=" | '<' | '>';
const auto closing = ')' | expected("an operator or \")\"");
auto keyword(const char* word) { return x3::lit(word) >> !(letter | digit); }

const auto disjunction_def = conjunction >> *(token(Kind::infix, keyword("or") | "||") >> conjunction[finish]);
const auto conjunction_def = negation >> *(token(Kind::infix, keyword("and") | "&&") >> negation[finish]);
const auto negation_def = (token(Kind::prefix, keyword("not"))[descend] >> negation[finish][ascend]) |
                          (sum >> -(token(Kind::infix, relation) >> sum[finish] >>
                                    *(token(Kind::chained_comparison, relation) >> sum[finish])));
const auto sum_def = product >> *(token(Kind::infix, x3::lit('+') | '-') >> product[finish]);
const auto product_def = signed_power >> *(token(Kind::infix, x3::lit('*') | '/') >> signed_power[finish]);
const auto signed_power_def = x3::eps[descend] >>
                              ((token(Kind::prefix, x3::lit('+') | '-') >> signed_power[finish]) |
                               (operand >> -(token(Kind::infix, x3::lit('^') | "**") >> signed_power[finish]))) >>
                              x3::eps[ascend];
const auto operand_def = (token(Kind::number, number) >> x3::eps[finish]) |
                         (token(Kind::call, name >> &(*blank >> '(')) >> '(' >> disjunction[count_argument] % ',' >>
                          closing >> x3::eps[finish]) |
                         (token(Kind::name, name) >> x3::eps[finish]) | ('(' >> disjunction >> closing) |
                         expected("a number, a name or \"(\"");

BOOST_SPIRIT_DEFINE(disjunction, conjunction, negation, sum, product, signed_power, operand)

}  // namespace

std::vector<FormulaToken> to_postfix(std::string_view text) {
  if (text.size() > max_formula_length) {
    throw FormulaFault{text.substr(max_formula_length),
                       "longer than the limit of " + std::to_string(max_formula_length) + " characters"};
  }
  State parsed;
  const char* first = text.data();
  const char* const last = first + text.size();
  x3::phrase_parse(first, last, x3::with<State>(parsed)[disjunction], blank);
  if (first != last) fail({first, last}, *first == ')' ? "a \"(\" before this \")\"" : "an operator");
  return std::move(parsed.output);
}

}  // namespace lobatto::detail
