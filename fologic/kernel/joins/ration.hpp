// How far a listing may go, in a table whose reader can do without some of the matches.
#pragma once

#include <algorithm>
#include <cstdint>

namespace fologic {

/// Each run of a program stops after `quota` matches, or once it has done `patience` work beyond
/// what its matches have earned. `engine/changes.py` decides whether anything is then missing.
struct Ration {
    static constexpr uint64_t plenty = uint64_t(1) << 56, earned = 64;

    bool is_limited = false;
    uint64_t least_patience = plenty, patience = plenty;
    uint64_t usual_quota = plenty, quota = plenty;
    bool lacks_gains = false, lacks_losses = false, was_impatient = false;

    bool is_cut() const { return lacks_gains || lacks_losses; }

    /// For another attempt at the same changes.
    void enlarge() {
        if (was_impatient) patience = std::min(8 * patience, plenty);
        quota = std::min(8 * quota, plenty);
        lacks_gains = lacks_losses = was_impatient = false;
    }
    void renew() { *this = {is_limited, least_patience, patience, usual_quota, usual_quota}; }

    /// After a long search that found nothing.
    void tire() { patience = std::max(least_patience, patience - patience / 16); }
};

}  // namespace fologic
