// Membership tests through an array of marks.
#pragma once

#include "tables/keyset.hpp"

namespace fologic {

/// A marker, as an inner loop wants it.
struct Mesh {
    const uint32_t* stamps;
    uint32_t base;
    bool wanted;

    bool holds(Id id) const { return stamps[id] >= base; }
    bool admits(Id id) const { return holds(id) == wanted; }
};

inline uint32_t count_admitted(const Id* ids, uint32_t size, const Mesh* meshes, size_t count) {
    uint32_t total = 0;
    Mesh a = meshes[0], b = meshes[count - 1];
    if (count == 1) {
        size_t i = 0;
        for (; i + 8 <= size; i += 8) {
            auto at = [&](size_t k) { return uint32_t(a.holds(ids[i + k])); };
            total += ((at(0) + at(1)) + (at(2) + at(3))) + ((at(4) + at(5)) + (at(6) + at(7)));
        }
        for (; i < size; ++i) total += a.holds(ids[i]);
        return a.wanted ? total : size - total;
    }
    for (uint32_t i = 0; i < size; ++i) {
        bool admitted = a.admits(ids[i]) & b.admits(ids[i]);
        for (size_t k = 1; k + 1 < count; ++k) admitted &= meshes[k].admits(ids[i]);
        total += admitted;
    }
    return total;
}

}  // namespace fologic
