#include "joins/cursor.hpp"

namespace fologic {

Cursor::Cursor(Values& values, Meter& meter, const Program& program)
    : Frame(values, meter), program_(program) {
    fit(program);
    load(program);
}

const Id* Cursor::next() {
    if (!std::exchange(started_, true) && enter(program_.start)) return gather(program_.head);
    while (!levels_.empty()) {
        meter_.tick();
        Level& level = levels_.back();
        const Loop& loop = *level.range.loop;
        if (loop.ranging ? !advance_in_range(level) : level.position == level.range.list.size) {
            levels_.pop_back();
            continue;
        }
        meter_.visit(1);
        Weight ignored = 0;
        auto screened = [&](const Check& check) { return passes(check, ignored); };
        auto admits = [&](const Sieve& sieve) { return screened(sieve.check); };
        if ((loop.ranging || bind(level.range, level.position++, ignored)) &&
            std::all_of(loop.screens.begin(), loop.screens.end(), screened) &&
            std::all_of(loop.sieves.begin(), loop.sieves.end(), admits) && enter(loop.body))
            return gather(program_.head);
    }
    return nullptr;
}

/// True if the block completes a match.
bool Cursor::enter(const Block& block) {
    Weight ignored = 0;
    for (const Check& check : block.checks)
        if (!passes(check, ignored)) return false;
    if (block.next) levels_.push_back({cheapest(*block.next), 0});
    return !block.next;
}

}  // namespace fologic
