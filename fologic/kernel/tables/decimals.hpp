// Between a double and the decimal that it prints as, which is the number that it stands for.
#pragma once

#include "tables/rational.hpp"

namespace fologic {

/// A *short* decimal has at most 15 digits and 22 places. It is what its nearest double prints as,
/// and one division finds that double, as the digits and the power of ten are both exact.
inline bool is_short(double digits, double scale) {
    return -1e15 < digits && digits < 1e15 && scale <= 1e22;
}

/// Nothing for an infinity, or if it does not fit.
std::optional<Rational> printed_decimal(double real);

/// The double that prints as this number, if the number is a short decimal.
std::optional<double> short_double(Rational number);

/// Unlike a third, it has finitely many digits.
bool is_decimal(Rational number);

}  // namespace fologic
