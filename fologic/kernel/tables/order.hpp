// The rows of a table, grouped by some columns and ordered by another.
#pragma once

#include <memory>

#include "tables/index.hpp"
#include "tables/meter.hpp"
#include "tables/values.hpp"
#include "tables/weight.hpp"

namespace fologic {

class Table;

/// `program.Ranging` says what each part is for.
struct Sorting {
    Columns key;
    uint32_t column, lead = none, second = none;
    bool has_sums = false;

    bool operator==(const Sorting& other) const {
        return key == other.key && column == other.column && lead == other.lead &&
               second == other.second && has_sums == other.has_sums;
    }
};

/// A comparison of a row's value with the one in a register, or its negation.
struct Bound {
    uint32_t source;
    bool is_lower, is_strict, wanted;
};

constexpr size_t max_bounds = 4;

/// Positions within a group.
struct Span {
    uint32_t from, to;
};

/// Disjoint, rising and not empty.
struct Spans {
    Span items[max_bounds + 2];
    uint32_t count = 0;

    const Span* begin() const { return items; }
    const Span* end() const { return items + count; }
    void add(uint32_t from, uint32_t to) {
        if (from < to) items[count++] = {from, to};
    }
};

/// One treap for each group, in arrays beside the table's slots. Kinds follow one another as in
/// `Values::rank`. A knot knows how many rows lie below it, and if asked their total weight, and
/// the extremes of a second column.
class Order {
public:
    Order(Sorting of, const Values& values, Meter& meter);

    const Sorting sorting;
    int users = 0;

    std::unique_ptr<Order> emptied() const;
    std::unique_ptr<Order> renumbered(const Vec<Slot>& slots) const;  // the new ones, by the old
    void swap_contents(Order& other) { std::swap(trees_, other.trees_); }

    void link(Slot slot, const Id* row, Weight weight);  // all or nothing
    void unlink(Slot slot, const Id* row);
    void reweigh(Slot slot, Weight weight);

    /// To fill an empty order at once: `stage` each row, and then `build`.
    void stage(Slot slot, const Id* row, Weight weight);
    void build();

    // A group is known by its root, which is `none` if it has no row.

    Slot root(const Id* key) const;
    Span whole(Slot root) const { return {0, size(root)}; }
    Span same_lead(Slot root, uint32_t position) const;  // from there on
    Spans within(Slot root, Span span, const std::vector<Bound>& bounds, const Id* registers) const;
    Span first_kind(Slot root) const;
    Weight weight(Slot root, Span span) const;
    Id extreme(Slot root, const Spans& spans, bool is_greatest) const;  // second, of the first kind
    Slot at(Slot root, uint32_t position) const;
    Id value(Slot knot) const { return trees_.knots[knot].id; }
    Id lead(Slot knot) const { return sorting.lead == none ? 0 : trees_.leads[knot]; }

    /// Visits the span's rows with their positions, until `visit` returns false. It passes over
    /// the subtrees in which no second column is within the bound, if there is one.
    template <class Visit>
    bool each(Slot root, Span span, const Bound* second, const Id* registers, Visit visit) const {
        Mark mark = second ? mark_of(registers[second->source]) : Mark();
        auto descend = [&](auto& self, Slot knot, uint32_t first) -> bool {
            if (knot == none || first >= span.to || first + size(knot) <= span.from) return true;
            meter_.probe();
            if (second && !may_hold(trees_.extents[knot], *second, mark)) return true;
            const Slot* children = trees_.knots[knot].children;
            uint32_t own = first + size(children[0]);
            return self(self, children[0], first) &&
                   (own < span.from || own >= span.to || visit(knot, own)) &&
                   self(self, children[1], own + 1);
        };
        return descend(descend, root, 0);
    }

    void audit(const Table& table) const;  // in `network/audit.cpp`

private:
    /// A value with its sketch, which settles most comparisons. With no id, it is below all others
    /// of that sketch.
    struct Mark {
        uint64_t sketch = 0;
        Id id = none;
    };
    struct Knot {
        uint64_t sketch;
        Id id;
        Slot children[2], parent;
        uint32_t priority, size;

        Mark mark() const { return {sketch, id}; }
    };
    struct Sum {
        Weight own, total;
    };
    struct Extent {
        Mark own, least, greatest;
    };
    struct Trees {
        KeySet groups;
        Vec<Slot> roots = {};  // by slot of `groups`
        Vec<Knot> knots = {};  // these by slot of the table
        Vec<Id> leads = {};
        Vec<Sum> sums = {};
        Vec<Extent> extents = {};
        size_t by_kind[Values::ranks] = {}, rows = 0;
        uint64_t links = 0;
    };
    struct Staged {
        uint64_t sketch;
        Slot group, knot;
    };

    uint32_t size(Slot knot) const { return knot == none ? 0 : trees_.knots[knot].size; }
    Mark mark_of(Id id) const { return {values_.sketch(id), id}; }
    int compare(Mark a, Mark b) const;
    int compare(Id a_lead, Mark a, Slot knot) const;
    bool holds(Mark value, const Bound& bound, Mark limit) const;
    bool may_hold(const Extent& extent, const Bound& bound, Mark limit) const;
    uint32_t position(Slot root, Id of_lead, Mark mark, bool is_after) const;
    Weight weight_before(Slot root, uint32_t position) const;

    Slot prepare(Slot slot, const Id* row, Weight weight);
    Slot& holder(Slot knot, Slot group);
    void rotate_up(Slot knot, Slot group);
    void sum_up(Slot knot);

    const Values& values_;
    Meter& meter_;
    Trees trees_;
    Vec<Staged> staged_;
};

inline int Order::compare(Mark a, Mark b) const {
    if (a.sketch != b.sketch) return a.sketch < b.sketch ? -1 : 1;
    if (a.id == b.id) return 0;
    if (a.id == none || b.id == none) return a.id == none ? -1 : 1;
    return values_.surely_less(a.id, b.id) ? -1 : 1;
}

inline int Order::compare(Id a_lead, Mark a, Slot knot) const {
    if (a_lead != lead(knot)) return a_lead < lead(knot) ? -1 : 1;
    return compare(a, trees_.knots[knot].mark());
}

}  // namespace fologic
