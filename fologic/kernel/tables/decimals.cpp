#include "tables/decimals.hpp"

#include <nanobind/nanobind.h>

#include <cmath>
#include <cstdlib>
#include <memory>

namespace fologic {

namespace {

/// Reads what `repr` gives for a finite double: at most 17 significant digits, and an exponent.
std::optional<Rational> parse_repr(const char* text) {
    bool negative = *text == '-', fraction = false;
    int64_t digits = 0;
    int exponent = 0;
    for (text += negative; *text && *text != 'e'; ++text) {
        if (*text == '.') fraction = true;
        else digits = digits * 10 + (*text - '0'), exponent -= fraction;
    }
    if (*text) exponent += std::atoi(text + 1);
    std::optional<Rational> result = Rational{negative ? -digits : digits};
    Rational step = exponent > 0 ? Rational{10, 1} : Rational{1, 10};
    for (int i = std::abs(exponent); i > 0 && result; --i) result = *result * step;
    return result;
}

}  // namespace

std::optional<Rational> printed_decimal(double real) {
    for (double scale = 1; scale <= 1e18 && is_short(real * scale, scale); scale *= 10) {
        int64_t digits = int64_t(real * scale + std::copysign(0.5, real));
        if (double(digits) / scale == real) return Rational{digits, int64_t(scale)};
    }
    if (!std::isfinite(real)) return {};
    std::unique_ptr<char, void (*)(void*)> text(PyOS_double_to_string(real, 'r', 0, 0, nullptr),
                                                PyMem_Free);
    if (!text) throw nanobind::python_error();
    return parse_repr(text.get());
}

std::optional<double> short_double(Rational number) {
    number = in_lowest_terms(number);
    Wide scale = 1;
    while (scale % number.denominator && is_short(0, double(scale))) scale *= 10;
    std::optional<int64_t> digits = in_units(number, scale);
    if (!digits || !is_short(double(*digits), double(scale))) return {};
    return double(*digits) / double(scale);
}

bool is_decimal(Rational number) {
    Wide rest = in_lowest_terms(number).denominator;
    for (int factor : {2, 5})
        while (rest % factor == 0) rest /= factor;
    return rest == 1;
}

}  // namespace fologic
