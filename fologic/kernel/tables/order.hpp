// The rows of a table, grouped by some columns and ordered by another.
#pragma once

#include <memory>

#include "tables/index.hpp"
#include "tables/meter.hpp"
#include "tables/values.hpp"

namespace fologic {

/// One treap for each group, threaded through an array beside the table's slots. So only `link`
/// compares values, and `unlink` cannot fail. Kinds follow one another as in `Values::rank`.
class Order {
public:
    Order(Columns key, uint32_t column, const Values& values, Meter& meter);

    bool is_by(const Columns& key, uint32_t column) const {
        return key == key_ && column == column_;
    }
    std::unique_ptr<Order> emptied() const;
    std::unique_ptr<Order> renumbered(const Vec<Slot>& slots) const;  // the new ones, by the old
    void swap_contents(Order& other);

    void link(Slot slot, const Id* row);  // all or nothing
    void unlink(Slot slot, const Id* row);

    /// Among the group's values of the first kind that it has; or null, if it has no row.
    Id least(const Id* key) const;
    Id greatest(const Id* key) const;

    size_t audit() const;  // returns the number of rows

    int users = 0;

private:
    struct Knot {
        Slot children[2], parent;
        Id value;
        uint32_t priority;
    };

    Slot root(const Id* key) const;
    Slot& holder(Slot knot, Slot group);
    void rotate_up(Slot knot, Slot group);
    bool precedes(Id a, Id b) const;

    Columns key_;
    uint32_t column_;
    const Values& values_;
    Meter& meter_;
    KeySet groups_;
    Vec<Slot> roots_;  // by slot of `groups_`
    Vec<Knot> knots_;  // by slot of the table
    uint64_t links_ = 0;
};

}  // namespace fologic
