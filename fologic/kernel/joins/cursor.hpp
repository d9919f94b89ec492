// Runs a program match by match.
#pragma once

#include "joins/frame.hpp"

namespace fologic {

/// Lists the matches of a program that sums nothing out. No table may change while it is in use.
class Cursor : public Frame {
public:
    Cursor(Values& values, Meter& meter, const Program& program);

    /// The head of the next match, or null at the end.
    const Id* next();

private:
    struct Level {
        Range range;
        uint32_t position;
    };

    bool advance_in_range(Level& level);
    bool enter(const Block& block);

    const Program& program_;
    std::vector<Level> levels_;
    bool started_ = false;
};

}  // namespace fologic
