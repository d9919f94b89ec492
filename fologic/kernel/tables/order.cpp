// Changing an order. `order_reading.cpp` has the questions.
#include "tables/order.hpp"

namespace fologic {

namespace {

/// So that no total of a subtree can overflow while a tree is being changed.
Weight summable(Weight weight) {
    constexpr Weight bound = Weight(1) << 95;
    if (weight <= -bound || weight >= bound) overflow();
    return weight;
}

struct GroupKey {
    GroupKey(const Columns& key, const Id* row) {
        ids[0] = ids[1] = 0;
        for (size_t i = 0; i < key.size(); ++i) ids[i] = row[key[i]];
    }
    Id ids[max_width];
};

template <class T>
void move_to(Vec<T>& to, const Vec<T>& from, Slot place, Slot slot) {
    if (!from.empty()) to.extend(size_t(place) + 1), to[place] = from[slot];
}

}  // namespace

Order::Order(Sorting of, const Values& values, Meter& meter)
    : sorting(std::move(of)),
      values_(values),
      meter_(meter),
      trees_{KeySet(uint32_t(sorting.key.size()))} {}

std::unique_ptr<Order> Order::emptied() const {
    return std::make_unique<Order>(sorting, values_, meter_);
}

std::unique_ptr<Order> Order::renumbered(const Vec<Slot>& slots) const {
    auto order = emptied();
    Trees& trees = order->trees_;
    for (Slot slot = 0; slot < slots.size(); ++slot) {
        Slot place = slots[slot];
        if (place == none) continue;
        move_to(trees.knots, trees_.knots, place, slot),
            move_to(trees.leads, trees_.leads, place, slot);
        move_to(trees.sums, trees_.sums, place, slot),
            move_to(trees.extents, trees_.extents, place, slot);
        Knot& knot = trees.knots[place];
        for (Slot* link : {knot.children, knot.children + 1, &knot.parent})
            if (*link != none) *link = slots[*link];
    }
    for (Slot group = 0; group < trees_.roots.size(); ++group)
        if (Slot top = trees_.roots[group]; top != none)
            trees.groups.add(trees_.groups.key(group)), trees.roots.push(slots[top]);
    std::copy_n(trees_.by_kind, Values::ranks, trees.by_kind);
    trees.rows = trees_.rows, trees.links = trees_.links;
    return order;
}

/// Makes a loose knot of the row, and returns its group. All that can fail is done here.
Slot Order::prepare(Slot slot, const Id* row, Weight weight) {
    size_t room = size_t(slot) + 1;
    Mark mark = mark_of(row[sorting.column]);
    trees_.knots.extend(room);
    trees_.knots[slot] = {mark.sketch, mark.id, {none, none}, none, mix(++trees_.links), 1};
    if (sorting.lead != none) trees_.leads.extend(room), trees_.leads[slot] = row[sorting.lead];
    if (sorting.has_sums) trees_.sums.extend(room), trees_.sums[slot] = {summable(weight), weight};
    if (sorting.second != none) {
        Mark second = mark_of(row[sorting.second]);
        trees_.extents.extend(room), trees_.extents[slot] = {second, second, second};
    }
    trees_.roots.extend(trees_.groups.slots() + 1, none);
    GroupKey key(sorting.key, row);
    Slot group = trees_.groups.find(key.ids);
    if (group == none) group = trees_.groups.add(key.ids);
    ++trees_.rows, ++trees_.by_kind[Values::rank(mark.sketch)];
    return group;
}

void Order::link(Slot slot, const Id* row, Weight weight) {
    Slot group = prepare(slot, row, weight);
    Knot& knot = trees_.knots[slot];
    Slot* place = &trees_.roots[group];
    for (; *place != none; meter_.probe()) {
        knot.parent = *place;
        place = &trees_.knots[*place].children[compare(lead(slot), knot.mark(), *place) >= 0];
    }
    *place = slot;
    while (knot.parent != none && trees_.knots[knot.parent].priority < knot.priority)
        rotate_up(slot, group);
    for (Slot above = knot.parent; above != none; above = trees_.knots[above].parent) sum_up(above);
}

void Order::unlink(Slot slot, const Id* row) {
    Slot group = trees_.groups.find(GroupKey(sorting.key, row).ids);
    const Knot& knot = trees_.knots[slot];
    const Slot* children = knot.children;
    auto priority = [&](bool side) { return trees_.knots[children[side]].priority; };
    while (children[0] != none && children[1] != none)
        rotate_up(children[priority(false) < priority(true)], group);
    Slot heir = holder(slot, group) = children[children[0] == none];
    if (heir != none) trees_.knots[heir].parent = knot.parent;
    for (Slot above = knot.parent; above != none; above = trees_.knots[above].parent)
        sum_up(above), meter_.probe();
    --trees_.rows, --trees_.by_kind[Values::rank(knot.sketch)];
    if (trees_.roots[group] == none) trees_.groups.remove(group);
}

void Order::reweigh(Slot slot, Weight weight) {
    if (!sorting.has_sums) return;
    Weight gain = summable(weight) - std::exchange(trees_.sums[slot].own, summable(weight));
    for (; slot != none; slot = trees_.knots[slot].parent)
        trees_.sums[slot].total += gain, meter_.probe();
}

void Order::stage(Slot slot, const Id* row, Weight weight) {
    staged_.reserve(staged_.size() + 1);
    Slot group = prepare(slot, row, weight);
    staged_.push({trees_.knots[slot].sketch, group, slot});
}

/// In sorted order, each knot goes on the right spine of its tree.
void Order::build() {
    std::sort(staged_.begin(), staged_.end(), [&](const Staged& a, const Staged& b) {
        if (a.group != b.group) return a.group < b.group;
        if (sorting.lead == none && a.sketch != b.sketch) return a.sketch < b.sketch;
        return compare(lead(a.knot), trees_.knots[a.knot].mark(), b.knot) < 0;
    });
    Slot last = none, group = none;
    auto close_up_to = [&](uint64_t priority) {
        Slot closed = none;
        for (; last != none && trees_.knots[last].priority < priority;
             last = trees_.knots[last].parent)
            sum_up(closed = last);
        return closed;
    };
    for (const Staged& staged : staged_) {
        if (std::exchange(group, staged.group) != staged.group) close_up_to(UINT64_MAX);
        Knot& knot = trees_.knots[staged.knot];
        Slot below = knot.children[0] = close_up_to(knot.priority);
        if (below != none) trees_.knots[below].parent = staged.knot;
        (last == none ? trees_.roots[group] : trees_.knots[last].children[1]) = staged.knot;
        knot.parent = std::exchange(last, staged.knot);
    }
    close_up_to(UINT64_MAX);
    meter_.visit(staged_.size());
    staged_ = {};
}

/// The link that leads to a knot.
Slot& Order::holder(Slot knot, Slot group) {
    Slot parent = trees_.knots[knot].parent;
    if (parent == none) return trees_.roots[group];
    Slot* children = trees_.knots[parent].children;
    return children[children[1] == knot];
}

void Order::rotate_up(Slot knot, Slot group) {
    Vec<Knot>& knots = trees_.knots;
    Slot parent = knots[knot].parent;
    bool side = knots[parent].children[1] == knot;
    holder(parent, group) = knot;
    Slot inner = knots[parent].children[side] = std::exchange(knots[knot].children[!side], parent);
    if (inner != none) knots[inner].parent = parent;
    knots[knot].parent = std::exchange(knots[parent].parent, knot);
    sum_up(parent), sum_up(knot);
}

/// What a knot knows of its subtree, from what its children do.
void Order::sum_up(Slot slot) {
    Knot& knot = trees_.knots[slot];
    knot.size = 1 + size(knot.children[0]) + size(knot.children[1]);
    if (sorting.has_sums) {
        Sum& sum = trees_.sums[slot];
        sum.total = sum.own;
        for (Slot child : knot.children)
            if (child != none) sum.total += trees_.sums[child].total;
    }
    if (sorting.second == none) return;
    Extent& extent = trees_.extents[slot];
    extent.least = extent.greatest = extent.own;
    for (Slot child : knot.children) {
        if (child == none) continue;
        const Extent& below = trees_.extents[child];
        if (compare(below.least, extent.least) < 0) extent.least = below.least;
        if (compare(below.greatest, extent.greatest) > 0) extent.greatest = below.greatest;
    }
}

}  // namespace fologic
