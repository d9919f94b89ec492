// A table: rows with integer weights, their indexes, and the changes that wait to be applied.
#pragma once

#include <memory>

#include "tables/order.hpp"
#include "tables/weight.hpp"

namespace fologic {

struct Shape {
    uint32_t width;
    bool unit;         // every total is 0 or 1, so none is stored
    bool symmetric;    // binary, and stored with the lower id first
    Weight threshold;  // unless 0, rows whose total reaches it, or if -1 is not 0, have weight 1
};

struct Change {
    Weight delta;
    Slot slot;
};

/// Joins see the *shown* rows, which are exactly those in the indexes. Other rows hold a slot while
/// their total is below the threshold, or until the end of the step that changes them.
class Table {
public:
    explicit Table(Shape of) : shape(of), is_set_(of.unit || of.threshold), rows_(of.width) {}

    const Shape shape;

    bool is_set() const { return is_set_; }
    size_t size() const { return size_; }
    const size_t* counter(bool of_loops) const { return of_loops ? &loops_ : &size_; }
    bool is_loop(const Id* row) const { return shape.width == 2 && row[0] == row[1]; }
    size_t stored() const { return rows_.size(); }
    size_t slots() const { return rows_.slots(); }
    const Id* row(Slot slot) const { return rows_.key(slot); }
    bool shown(Slot slot) const { return states_[slot] & 1; }
    Weight weight(Slot shown_slot) const { return is_set() ? 1 : totals_[shown_slot]; }
    Weight total(Slot slot) const { return shape.unit ? shown(slot) : totals_[slot]; }

    /// What joins see of a row that has this total.
    Weight visible(Weight total) const {
        return !shape.threshold      ? total
               : shape.threshold > 0 ? total >= shape.threshold
                                     : total != 0;
    }

    /// The slot of a shown row.
    Slot find(const Id* key) const {
        Id pair[2];
        if (shape.width == 2) {
            if (key[0] == key[1] && loops_ == 0) return none;
            bool mirrored = shape.symmetric && key[0] > key[1];
            pair[0] = key[mirrored], pair[1] = key[!mirrored];
            key = pair;
        }
        Slot slot = rows_.find(key);
        return slot != none && shown(slot) ? slot : none;
    }

    bool has(Id element) const {
        Slot slot = rows_.find(element);
        return slot != none && shown(slot);
    }

    bool is_large() const { return slots() > 1 << 15; }  // for the cache

    void prefetch(const Id* key) const {
        if (!shape.symmetric) return rows_.prefetch(key);
        Id pair[] = {std::min(key[0], key[1]), std::max(key[0], key[1])};
        rows_.prefetch(pair);
    }

    template <class Visit>
    void each(Visit visit) const {
        for (Slot slot = 0; slot < slots(); ++slot)
            if (shown(slot)) visit(slot);
    }

    /// The index by these columns. It lasts until a `trim` finds it without users.
    Index& index(const Columns& key);
    const std::vector<std::unique_ptr<Index>>& indexes() const { return indexes_; }
    Order& order(const Sorting& sorting, const Values& values, Meter& meter);
    const std::vector<std::unique_ptr<Order>>& orders() const { return orders_; }
    void trim();

    // A step: changes are netted, applied in order, and then either kept or undone.

    [[gnu::always_inline]] void defer(const Id* key, Weight delta) {
        changes_.reserve(changes_.size() + 1);
        Slot slot = locate(key);
        if (uint32_t number = states_[slot] >> 1) {
            changes_[number - 1].delta = plus(changes_[number - 1].delta, delta);
        } else {
            changes_.push({delta, slot});
            states_[slot] |= uint32_t(changes_.size()) << 1;
        }
    }

    const Vec<Change>& changes() const { return changes_; }
    void apply_next(Weight total) { set(changes_[applied_].slot, total), ++applied_; }
    void put_gains_first();  // before the first is applied
    void undo_step();
    void end_step();

    // A table of no columns can also be set directly.

    Weight scalar() const { return size_ ? weight(0) : 0; }
    void set_scalar(Weight total) {
        if (size_ && total != 0) return void(totals_[0] = total);
        constexpr Id no_row[2] = {};
        Slot slot = locate(no_row);
        set(slot, total);
        if (total == 0) rows_.remove(slot);
    }

    // A fill: weights are gathered in an empty table, and shown all at once.

    void gather(const Id* key, Weight delta) {
        if (shape.unit) totals_.extend(slots() + 1);
        Slot slot = locate(key);
        totals_[slot] = plus(totals_[slot], delta);
    }
    void seal();
    void clear();
    void take(Table& other);  // its rows in place of one's own; it has no index in use
    void drain();             // the same between steps, but a small table keeps its room

private:
    Slot locate(const Id* key) {
        Slot slot = rows_.find(key);
        if (slot != none) return slot;
        states_.extend(slots() + 1);
        if (!shape.unit) totals_.extend(slots() + 1);
        return rows_.add(key);
    }

    void set(Slot slot, Weight total) {
        if (bool wanted = visible(total) != 0; wanted != shown(slot))
            wanted ? show(slot, total) : hide(slot);
        else if (!orders_.empty() && wanted)
            for (auto& order : orders_) order->reweigh(slot, visible(total));
        if (!shape.unit) totals_[slot] = total;
    }

    void show(Slot slot, Weight total);
    void hide(Slot slot);
    void compact_if_sparse() {
        if (slots() > 64 && stored() * 4 < slots()) compact();
    }
    void compact();
    void adopt(std::unique_ptr<Order> empty);
    void swap_contents(Table& other);

    const bool is_set_;
    KeySet rows_;
    /// By slot: twice the row's number among `changes_`, plus 1 if it is shown.
    Vec<uint32_t> states_;
    Vec<Weight> totals_;   // by slot
    Vec<Change> changes_;  // the first `applied_` of them are the step's undo log
    size_t applied_ = 0, size_ = 0, loops_ = 0;
    std::vector<std::unique_ptr<Index>> indexes_;
    std::vector<std::unique_ptr<Order>> orders_;
};

/// Keeps an index or an order from being trimmed.
template <class T>
class Use {
public:
    Use() = default;
    explicit Use(T& used) : used_(&used) { ++used.users; }
    Use(const Use& other) noexcept : used_(other.used_) {
        if (used_) ++used_->users;
    }
    Use& operator=(Use other) noexcept { return std::swap(used_, other.used_), *this; }
    ~Use() {
        if (used_) --used_->users;
    }

    const T* get() const { return used_; }
    const T* operator->() const { return used_; }

private:
    T* used_ = nullptr;
};

using IndexUse = Use<Index>;

}  // namespace fologic
