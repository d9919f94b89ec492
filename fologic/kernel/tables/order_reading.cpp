// What can be asked of an order. Each question takes a few descents.
#include "tables/order.hpp"

namespace fologic {

bool Order::holds(Mark value, const Bound& bound, Mark limit) const {
    if (!limit.id || Values::rank(value.sketch) != Values::rank(limit.sketch)) return false;
    int order = bound.is_lower ? compare(value, limit) : compare(limit, value);
    return order >= int(bound.is_strict);
}

/// The values that a comparison holds of lie together, so the extremes decide.
bool Order::may_hold(const Extent& extent, const Bound& bound, Mark limit) const {
    bool of_least = holds(extent.least, bound, limit),
         of_greatest = holds(extent.greatest, bound, limit);
    if (!bound.wanted) return !(of_least && of_greatest);
    return of_least || of_greatest ||
           (Values::rank(extent.least.sketch) <= Values::rank(limit.sketch) &&
            Values::rank(extent.greatest.sketch) >= Values::rank(limit.sketch) &&
            Values::rank(extent.least.sketch) != Values::rank(extent.greatest.sketch));
}

Slot Order::root(const Id* key) const {
    Slot group = trees_.groups.find(key);
    return group == none ? none : trees_.roots[group];
}

/// How many rows come before the mark; or also those equal to it.
uint32_t Order::position(Slot knot, Id of_lead, Mark mark, bool is_after) const {
    uint32_t before = 0;
    for (; knot != none; meter_.probe()) {
        const Slot* children = trees_.knots[knot].children;
        bool passes = compare(of_lead, mark, knot) >= int(!is_after);
        if (passes) before += trees_.knots[knot].size - size(children[1]);
        knot = children[passes];
    }
    return before;
}

Slot Order::at(Slot knot, uint32_t wanted) const {
    for (;; meter_.probe()) {
        const Slot* children = trees_.knots[knot].children;
        uint32_t own = size(children[0]);
        if (own == wanted) return knot;
        knot = children[own < wanted];
        if (own < wanted) wanted -= own + 1;
    }
}

Span Order::same_lead(Slot top, uint32_t from) const {
    if (sorting.lead == none) return whole(top);
    return {from, position(top, lead(at(top, from)) + 1, {}, false)};
}

Span Order::first_kind(Slot top) const {
    int kind = Values::rank(trees_.knots[at(top, 0)].sketch);
    if (trees_.by_kind[kind] == trees_.rows) return whole(top);
    return {0, position(top, 0, {Values::first_sketch(kind + 1)}, false)};
}

/// Of a span with one lead.
Spans Order::within(Slot top, Span span, const std::vector<Bound>& bounds,
                    const Id* registers) const {
    Spans spans;
    spans.add(span.from, span.to);
    Id of_lead = sorting.lead == none || !spans.count ? 0 : lead(at(top, span.from));
    for (auto bound = bounds.begin(); spans.count && bound != bounds.end(); ++bound) {
        Mark limit = mark_of(registers[bound->source]);
        int kind = Values::rank(limit.sketch);
        Span held = {0, 0};
        if (limit.id && trees_.by_kind[kind]) {
            uint32_t far = bound->is_lower ? span.to : 0;
            if (trees_.by_kind[kind] < trees_.rows)
                far = position(top, of_lead, {Values::first_sketch(kind + bound->is_lower)}, false);
            uint32_t near = position(top, of_lead, limit, bound->is_lower == bound->is_strict);
            held = bound->is_lower ? Span{near, far} : Span{far, near};
        }
        if (held.from >= held.to) held = {0, 0};
        Spans kept;
        for (auto [from, to] : spans) {
            if (bound->wanted) kept.add(std::max(from, held.from), std::min(to, held.to));
            else kept.add(from, std::min(to, held.from)), kept.add(std::max(from, held.to), to);
        }
        spans = kept;
    }
    return spans;
}

Weight Order::weight(Slot top, Span span) const {
    if (!sorting.has_sums) return span.to - span.from;
    return weight_before(top, span.to) - weight_before(top, span.from);
}

Weight Order::weight_before(Slot knot, uint32_t wanted) const {
    Weight total = 0;
    for (; wanted > 0; meter_.probe()) {
        if (wanted == size(knot)) return total + trees_.sums[knot].total;
        const Slot* children = trees_.knots[knot].children;
        uint32_t own = size(children[0]);
        if (own < wanted)
            total += trees_.sums[knot].own + (own ? trees_.sums[children[0]].total : 0);
        knot = children[own < wanted];
        if (own < wanted) wanted -= own + 1;
    }
    return total;
}

Id Order::extreme(Slot top, const Spans& spans, bool is_greatest) const {
    Mark best{Values::first_sketch(Values::ranks)};
    auto consider = [&](Mark mark) {
        bool is_rival = is_greatest && Values::rank(mark.sketch) == Values::rank(best.sketch);
        if (is_rival ? compare(mark, best) > 0 : compare(mark, best) < 0) best = mark;
    };
    auto descend = [&](auto& self, Slot knot, uint32_t first, Span span) -> void {
        if (knot == none || first >= span.to || first + size(knot) <= span.from) return;
        meter_.probe();
        const Extent& extent = trees_.extents[knot];
        bool is_plain = !is_greatest ||
                        Values::rank(extent.least.sketch) == Values::rank(extent.greatest.sketch);
        if (is_plain && span.from <= first && first + size(knot) <= span.to)
            return consider(is_greatest ? extent.greatest : extent.least);
        const Slot* children = trees_.knots[knot].children;
        uint32_t own = first + size(children[0]);
        if (span.from <= own && own < span.to) consider(extent.own);
        self(self, children[0], first, span), self(self, children[1], own + 1, span);
    };
    for (Span span : spans) descend(descend, top, 0, span);
    return best.id == none ? 0 : best.id;
}

}  // namespace fologic
