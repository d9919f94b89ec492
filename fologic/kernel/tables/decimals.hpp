// Between a double and the decimal that it prints as, which is the number that it stands for.
#pragma once

#include <algorithm>

#include "tables/rational.hpp"

namespace fologic {

/// Exact up to 10^22. Any higher one is given as 10^23, at which no decimal is short.
inline double power_of_ten(int exponent) {
    static constexpr double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                        1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22, 1e23};
    return powers[std::min(exponent, 23)];
}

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
