#include "tables/order.hpp"

namespace fologic {

Order::Order(Columns key, uint32_t column, const Values& values, Meter& meter)
    : key_(std::move(key)),
      column_(column),
      values_(values),
      meter_(meter),
      groups_(uint32_t(key_.size())) {}

std::unique_ptr<Order> Order::emptied() const {
    return std::make_unique<Order>(key_, column_, values_, meter_);
}

std::unique_ptr<Order> Order::renumbered(const Vec<Slot>& slots) const {
    auto order = emptied();
    auto renamed = [&](Slot slot) { return slot == none ? none : slots[slot]; };
    for (Slot slot = 0; slot < std::min(slots.size(), knots_.size()); ++slot) {
        if (slots[slot] == none) continue;
        Knot knot = knots_[slot];
        for (Slot* link : {knot.children, knot.children + 1, &knot.parent}) *link = renamed(*link);
        order->knots_.extend(size_t(slots[slot]) + 1);
        order->knots_[slots[slot]] = knot;
    }
    for (Slot group = 0; group < roots_.size(); ++group)
        if (roots_[group] != none)
            order->groups_.add(groups_.key(group)), order->roots_.push(slots[roots_[group]]);
    order->links_ = links_;
    return order;
}

void Order::swap_contents(Order& other) {
    std::swap(groups_, other.groups_);
    std::swap(roots_, other.roots_);
    std::swap(knots_, other.knots_);
    std::swap(links_, other.links_);
}

void Order::link(Slot slot, const Id* row) {
    Id key[max_width], value = row[column_];
    key[0] = key[1] = 0;
    for (size_t i = 0; i < key_.size(); ++i) key[i] = row[key_[i]];
    knots_.extend(size_t(slot) + 1);
    roots_.extend(groups_.slots() + 1, none);
    Slot group = groups_.find(key), parent = none;
    bool side = false;
    for (Slot at = group == none ? none : roots_[group]; at != none; at = knots_[at].children[side])
        side = !precedes(value, knots_[parent = at].value);
    if (group == none) group = groups_.add(key);

    Knot& knot = knots_[slot] = {{none, none}, parent, value, mix(++links_)};
    (parent == none ? roots_[group] : knots_[parent].children[side]) = slot;
    while (knot.parent != none && knots_[knot.parent].priority < knot.priority)
        rotate_up(slot, group);
}

void Order::unlink(Slot slot, const Id* row) {
    Id key[max_width];
    key[0] = key[1] = 0;
    for (size_t i = 0; i < key_.size(); ++i) key[i] = row[key_[i]];
    Slot group = groups_.find(key);
    const Slot* children = knots_[slot].children;
    while (children[0] != none && children[1] != none)
        rotate_up(children[knots_[children[0]].priority < knots_[children[1]].priority], group);
    Slot heir = holder(slot, group) = children[children[0] == none];
    if (heir != none) knots_[heir].parent = knots_[slot].parent;
    if (roots_[group] == none) groups_.remove(group);
}

Id Order::least(const Id* key) const {
    Id found = 0;
    for (Slot at = root(key); at != none; at = knots_[at].children[0])
        found = knots_[at].value, meter_.probe();
    return found;
}

Id Order::greatest(const Id* key) const {
    Id found = least(key);
    int kind = values_.rank(found);
    for (Slot at = root(key); at != none; meter_.probe()) {
        bool is_of_kind = values_.rank(knots_[at].value) == kind;
        if (is_of_kind) found = knots_[at].value;
        at = knots_[at].children[is_of_kind];
    }
    return found;
}

size_t Order::audit() const {
    size_t rows = 0;
    for (Slot top : roots_) {
        std::vector<Slot> path;
        for (Slot at = top, last = none; at != none || !path.empty();
             at = knots_[last].children[1]) {
            for (; at != none; at = knots_[at].children[0]) path.push_back(at);
            const Knot& knot = knots_[path.back()];
            if (last != none && precedes(knot.value, knots_[last].value))
                throw std::logic_error("an order is out of order");
            for (Slot child : knot.children)
                if (child != none &&
                    (knots_[child].parent != path.back() || knots_[child].priority > knot.priority))
                    throw std::logic_error("an order is out of shape");
            last = path.back(), path.pop_back(), ++rows;
        }
    }
    return rows;
}

Slot Order::root(const Id* key) const {
    Slot group = groups_.find(key);
    return group == none ? none : roots_[group];
}

/// The link that leads to a knot.
Slot& Order::holder(Slot knot, Slot group) {
    Slot parent = knots_[knot].parent;
    if (parent == none) return roots_[group];
    return knots_[parent].children[knots_[parent].children[1] == knot];
}

void Order::rotate_up(Slot knot, Slot group) {
    Slot parent = knots_[knot].parent;
    bool side = knots_[parent].children[1] == knot;
    holder(parent, group) = knot;
    Slot inner = knots_[parent].children[side] =
        std::exchange(knots_[knot].children[!side], parent);
    if (inner != none) knots_[inner].parent = parent;
    knots_[knot].parent = std::exchange(knots_[parent].parent, knot);
}

/// Python orders the longest numbers, and Ctrl-C there must not stop an undo.
bool Order::precedes(Id a, Id b) const {
    meter_.probe();
    if (int step = values_.rank(b) - values_.rank(a)) return step > 0;
    for (;;) {
        try {
            return a != b && values_.less(a, b);
        } catch (const nb::python_error& error) {
            if (!Account::current->lenient || !error.matches(PyExc_KeyboardInterrupt)) throw;
        }
    }
}

}  // namespace fologic
