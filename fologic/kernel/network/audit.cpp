// The slow self-check, for tests.
#include "network/network.hpp"

namespace fologic {

namespace {

void require(bool holds, const char* invariant) {
    if (!holds) throw std::logic_error(invariant);
}

bool matches_its_bitmap(List list) {
    Bitmap bitmap = list.bitmap();
    uint32_t ones = 0;
    for (uint32_t number = 0; number < bitmap.size; ++number)
        ones += count_ones(bitmap.word(number));
    return ones == list.size && bitmap.count_among(list.ids, list.size) == ones &&
           !bitmap.word(none);
}

bool is_listed(const Index& index, Slot slot, const std::vector<Id>& row) {
    std::vector<Id> key, rest;
    for (uint32_t column = 0; column < row.size(); ++column)
        (std::count(index.key().begin(), index.key().end(), column) ? key : rest)
            .push_back(row[column]);
    List list = index.find(key.data());
    require(!list.words || matches_its_bitmap(list), "a bitmap has just the ids of its list");
    for (uint32_t position = 0; position < list.size; ++position) {
        bool same = index.slot(list, position) == slot;
        for (size_t i = 0; i < rest.size(); ++i) same &= list.column(i)[position] == rest[i];
        if (same) return true;
    }
    return false;
}

void audit_rows(const Table& table) {
    size_t shown = 0, entries = 0;
    table.each([&](Slot slot) {
        std::vector<Id> row(table.row(slot), table.row(slot) + table.shape.width),
            mirror(row.rbegin(), row.rend());
        bool twice = table.shape.symmetric && row != mirror;
        shown += 1, entries += 1 + twice;
        require(table.find(row.data()) == slot, "a row is found in its slot");
        require(table.visible(table.total(slot)) != 0, "a shown row has a weight");
        for (auto& index : table.indexes())
            require(is_listed(*index, slot, row) && (!twice || is_listed(*index, slot, mirror)),
                    "a row is in each index");
    });
    require(shown == table.size(), "the size counts the shown rows");
    require(table.shape.threshold > 0 || shown == table.stored(), "no row of weight zero is kept");
    require(table.changes().empty(), "no change is pending between steps");
    for (auto& index : table.indexes())
        require(index->entries() == entries, "an index has only shown rows");
    for (auto& order : table.orders()) order->audit(table);
}

void audit_ownership(const Table& whole, Ownership& ownership) {
    size_t owned = 0;
    whole.each([&](Slot slot) {
        auto [part, placed] = ownership.place(whole.row(slot));
        if (!part) return;
        ++owned;
        Slot there = part->find(placed);
        require(there != none && part->weight(there) == whole.weight(slot),
                "a row is in its owner's part");
        for (uint32_t column = 0; column < whole.shape.width; ++column)
            require(ownership.load(placed[column]) <= ownership.cap(),
                    "no element owns more than the cap");
    });
    for (const Table* part : ownership.parts()) owned -= part->size();
    require(owned == 0, "the parts have no other rows");
}

}  // namespace

void Order::audit(const Table& table) const {
    auto is_of = [&](Mark mark, Id id) {
        return mark.id == id && mark.sketch == values_.sketch(id);
    };
    auto audit_row = [&](Slot slot, Slot top) {
        require(table.shown(slot), "an order has only shown rows");
        const Id* row = table.row(slot);
        Id key[max_width] = {};
        for (size_t i = 0; i < sorting.key.size(); ++i) key[i] = row[sorting.key[i]];
        require(root(key) == top && trees_.knots[top].parent == none, "a row is in its group");
        require(
            is_of(trees_.knots[slot].mark(), row[sorting.column]) &&
                (sorting.lead == none || lead(slot) == row[sorting.lead]) &&
                (sorting.second == none || is_of(trees_.extents[slot].own, row[sorting.second])) &&
                (!sorting.has_sums || trees_.sums[slot].own == table.weight(slot)),
            "a knot has the values and the weight of its row");
    };
    auto audit_subtree = [&](Slot slot) {
        const Knot& knot = trees_.knots[slot];
        bool has_second = sorting.second != none;
        Weight total = table.weight(slot);
        Mark least = has_second ? trees_.extents[slot].own : Mark(), greatest = least;
        for (Slot child : knot.children) {
            if (child == none) continue;
            require(
                trees_.knots[child].parent == slot && trees_.knots[child].priority <= knot.priority,
                "an order is a heap");
            if (sorting.has_sums) total += trees_.sums[child].total;
            if (!has_second) continue;
            const Extent& below = trees_.extents[child];
            if (compare(below.least, least) < 0) least = below.least;
            if (compare(below.greatest, greatest) > 0) greatest = below.greatest;
        }
        require(knot.size == 1 + size(knot.children[0]) + size(knot.children[1]) &&
                    (!sorting.has_sums || trees_.sums[slot].total == total) &&
                    (!has_second || (is_of(trees_.extents[slot].least, least.id) &&
                                     is_of(trees_.extents[slot].greatest, greatest.id))),
                "a knot has the size, the total and the extremes of its subtree");
    };

    size_t rows = 0, groups = 0, by_kind[Values::ranks] = {};
    for (Slot top : trees_.roots) {
        Slot last = none;
        groups += top != none;
        each(top, whole(top), nullptr, nullptr, [&](Slot slot, uint32_t) {
            audit_row(slot, top), audit_subtree(slot);
            Mark mark = trees_.knots[slot].mark();
            require(last == none || compare(lead(slot), mark, last) >= 0, "an order is sorted");
            return last = slot, ++by_kind[Values::rank(mark.sketch)], ++rows;
        });
    }
    require(rows == table.size() && rows == trees_.rows && groups == trees_.groups.size() &&
                std::equal(by_kind, by_kind + Values::ranks, trees_.by_kind),
            "an order counts its rows, their groups and their kinds");
}

void audit(Node& node) {
    audit_rows(node);
    for (const Trigger& trigger : node.definition)
        require(trigger.source->height < node.height, "a view is above its sources");
    if (node.ownership) audit_ownership(node, *node.ownership);
}

}  // namespace fologic
