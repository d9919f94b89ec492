// Hashes that are the same in every process. Shards keep rows by them, so they can never change.
#pragma once

#include <cstdint>
#include <string_view>

namespace fologic {

/// FNV-1a, over the code points of a text.
class TextPrint {
public:
    void add(uint32_t code_point) { bits_ = (bits_ ^ code_point) * 0x100000001B3; }

    void add(std::string_view utf8) {
        for (size_t at = 0; at < utf8.size();) {
            uint32_t point = uint8_t(utf8[at++]);
            int more = point < 0x80 ? 0 : point < 0xE0 ? 1 : point < 0xF0 ? 2 : 3;
            if (more) point &= 0x3F >> more;
            for (; more && at < utf8.size(); --more) point = point << 6 | (utf8[at++] & 0x3F);
            add(point);
        }
    }

    uint64_t bits() const { return bits_; }

private:
    uint64_t bits_ = 0xCBF29CE484222325;
};

inline uint64_t stirred(uint64_t bits) {
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    return (bits ^ bits >> 27) * 0x94D049BB133111EB;
}

/// A value's place along a side that has `share` of them. The sides are independent.
inline uint32_t coordinate(uint64_t fingerprint, uint32_t side, uint32_t share) {
    return uint32_t((stirred(fingerprint + side * 0x9E3779B97F4A7C15) >> 32) * share >> 32);
}

}  // namespace fologic
