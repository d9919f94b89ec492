// Exact fractions of 128-bit integers. An operation gives nothing if its result does not fit.
#pragma once

#include <cstdint>
#include <optional>

namespace fologic {

using Wide = __int128;

/// Not kept in lowest terms, as that would cost more than all the rest.
struct Rational {
    Wide numerator = 0;
    Wide denominator = 1;  // positive
};

std::optional<Rational> operator+(Rational a, Rational b);
std::optional<Rational> operator-(Rational a, Rational b);
std::optional<Rational> operator*(Rational a, Rational b);
std::optional<Rational> operator/(Rational a, Rational b);  // `b` is not zero

/// The sign of `a - b`.
std::optional<int> order_of(Rational a, Rational b);

Rational in_lowest_terms(Rational number);

/// How many cents, say, or microseconds the number is, if that is a 64-bit integer.
std::optional<int64_t> in_units(Rational number, Wide units_in_one);

}  // namespace fologic
