// A value in the form that expressions compute with.
#pragma once

#include <cstring>

#include "tables/rational.hpp"

namespace fologic {

template <class To, class From>
To reinterpret(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

struct Scalar {
    enum class Kind : uint8_t {
        number,
        time,
        boolean,
        text,       // its characters are not read
        undefined,  // null, or as after a division by zero
        unfit,      // only Python can say what it is
    };

    Kind kind = Kind::undefined;
    Rational amount = {};  // the number, the days since 0001-01-01, or 0 and 1 for false and true

    static Scalar of(Kind kind, const std::optional<Rational>& amount) {
        return amount ? Scalar{kind, *amount} : Scalar{Kind::unfit};
    }
    static Scalar of(bool truth) { return {Kind::boolean, {truth}}; }

    bool is_true() const { return kind == Kind::boolean && amount.numerator; }
};

}  // namespace fologic
