// Loops over the part of an order that some comparisons allow.
#include "joins/cursor.hpp"
#include "joins/join.hpp"

namespace fologic {

/// At least as many as the loop will visit.
[[gnu::noinline]] uint32_t Frame::size_of_range(const Loop& loop, bool has_rivals) {
    const Order& order = *loop.ranging->order.get();
    Slot root = order.root(gather(loop.key));
    if (root == none || loop.ranging->adds || !has_rivals) return root != none;
    uint32_t size = 0;
    for (Span span : order.within(root, order.whole(root), loop.ranging->bounds, registers_.data()))
        size += span.to - span.from;
    return size;
}

template <class Visit>
void Frame::each_in_range(const Loop& loop, uint32_t first, Visit visit) {
    const Ranging& ranging = *loop.ranging;
    const Order& order = *ranging.order.get();
    const Bound* second = ranging.second ? &*ranging.second : nullptr;
    Slot root = order.root(gather(loop.key));
    auto bind_and_visit = [&](Slot slot, uint32_t position) {
        const Id* row = loop.table->row(slot);
        for (size_t i = 0; i < loop.out.size(); ++i) registers_[loop.out[i]] = row[ranging.rest[i]];
        meter_.tick();
        return visit(slot, position);
    };
    for (Span span :
         order.within(root, {first, order.whole(root).to}, ranging.bounds, registers_.data()))
        if (!order.each(root, span, second, registers_.data(), bind_and_visit)) return;
}

[[gnu::noinline]] Weight Join::walk_range(const Loop& loop, Weight weight) {
    const Ranging& ranging = *loop.ranging;
    Weight total = 0;
    if (!ranging.adds) {
        each_in_range(loop, 0, [&](Slot slot, uint32_t) {
            total = plus(total, finish(loop.body, times(weight, loop.table->weight(slot))));
            return !is_spent();
        });
        return total;
    }
    const Order& order = *ranging.order.get();
    Slot root = order.root(gather(loop.key));
    for (Span run = {0, 0}; run.to < order.whole(root).to;) {
        run = order.same_lead(root, run.to);
        Weight sum = 0;
        for (Span span : order.within(root, run, ranging.bounds, registers_.data()))
            sum += order.weight(root, span);
        if (sum == 0) continue;
        if (!loop.out.empty()) registers_[loop.out[0]] = order.lead(order.at(root, run.from));
        total = plus(total, finish(loop.body, times(weight, sum)));
    }
    return total;
}

/// Binds the level's next row, if there is one.
bool Cursor::advance_in_range(Level& level) {
    bool is_found = false;
    each_in_range(*level.range.loop, level.position, [&](Slot, uint32_t position) {
        return level.position = position + 1, is_found = true, false;
    });
    return is_found;
}

/// The least or the greatest value within the bounds; with no bounds, of the first kind.
bool Frame::read_order(const Check& check, Id& made) {
    const Order& order = *check.order.get();
    Slot root = order.root(gather(check.arguments));
    made = 0;
    if (root == none) return check.test != Test::any;
    bool is_open = check.test == Test::greatest && check.bounds.empty();
    Spans spans = order.within(root, is_open ? order.first_kind(root) : order.whole(root),
                               check.bounds, registers_.data());
    if (check.test == Test::any || !spans.count) return spans.count || check.test != Test::any;
    if (order.sorting.second != none)
        return made = order.extreme(root, spans, check.test == Test::greatest), true;
    made = order.value(
        order.at(root, check.test == Test::least ? spans.begin()->from : spans.end()[-1].to - 1));
    return true;
}

}  // namespace fologic
