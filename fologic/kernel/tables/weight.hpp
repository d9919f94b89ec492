// Exact 128-bit weights.
#pragma once

#include <stdexcept>

#include "tables/memory.hpp"

namespace fologic {

using Weight = __int128;

/// An undo may wrap around on its way: it ends at values that fitted before.
[[gnu::cold, gnu::noinline]] inline void overflow() {
    if (!Account::current->lenient) throw std::overflow_error("weight");
}

inline Weight plus(Weight a, Weight b) {
    Weight sum;
    if (__builtin_add_overflow(a, b, &sum)) overflow();
    return sum;
}

inline Weight minus(Weight a, Weight b) {
    Weight difference;
    if (__builtin_sub_overflow(a, b, &difference)) overflow();
    return difference;
}

inline Weight times(Weight a, Weight b) {
    if (__builtin_expect(a == int64_t(a) && b == int64_t(b), 1))
        return Weight(int64_t(a)) * int64_t(b);
    Weight product;
    if (__builtin_mul_overflow(a, b, &product)) overflow();
    return product;
}

}  // namespace fologic
