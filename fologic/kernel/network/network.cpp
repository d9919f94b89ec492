#include "network/network.hpp"

namespace fologic {

namespace {

template <class T>
void erase(std::vector<T>& items, const T& item) {
    items.erase(std::remove(items.begin(), items.end(), item), items.end());
}

void attach(const Trigger& trigger) {
    Node& source = *trigger.source;
    if (trigger.is_around) return source.readers_around.push_back(&trigger);
    if (trigger.gate == open_gate) {
        if (trigger.on_edges) source.readers[false].push_back(&trigger);
        if (trigger.on_loops) source.readers[true].push_back(&trigger);
        return;
    }
    auto& columns = source.gated_columns;
    if (uint32_t column = uint32_t(trigger.gate >> 32);
        std::find(columns.begin(), columns.end(), column) == columns.end())
        columns.push_back(column);
    source.gated_readers[trigger.gate].push_back(&trigger);
}

void detach(const Trigger& trigger) {
    Node& source = *trigger.source;
    for (Triggers& readers : source.readers) erase(readers, &trigger);
    erase(source.readers_around, &trigger);
    auto found = source.gated_readers.find(trigger.gate);
    if (found == source.gated_readers.end()) return;
    erase(found->second, &trigger);
    if (found->second.empty()) source.gated_readers.erase(found);
    if (source.gated_readers.empty()) source.gated_columns.clear();
}

template <class Visit>
void each_made(const Node& node, Visit visit) {
    for (uint32_t column : node.made) node.each([&](Slot slot) { visit(node.row(slot)[column]); });
}

void classify(Node& node) {
    auto only_adds = [](const Trigger* reader) {
        return reader->program->is_constant && reader->program->power == 1 &&
               reader->target->is_tally;
    };
    const Triggers& readers = node.readers[false];
    bool is_tally = node.shape.width == 0 && !node.is_set() && !node.outlet &&
                    node.readers_around.empty() &&
                    std::all_of(readers.begin(), readers.end(), only_adds);
    if (std::exchange(node.is_tally, is_tally) == is_tally) return;
    for (const Trigger& trigger : node.definition) classify(*trigger.source);
}

}  // namespace

// Building

Network::~Network() {
    // These use the indexes of other tables, and so go first.
    each([](Node& node) { node.definition.clear(), node.ownership.reset(); });
}

Node& Network::add(Shape shape) {
    if (shape.width > max_width) throw std::length_error("columns");
    if (vacant_.empty()) {
        vacant_.reserve(2 * nodes_.size() + 1);
        nodes_.emplace_back();
        vacant_.push_back(uint32_t(nodes_.size() - 1));
    }
    auto& node = nodes_[vacant_.back()] = std::make_unique<Node>(vacant_.back(), shape, values_);
    vacant_.pop_back();
    classify(*node);
    return *node;
}

Node& Network::at(size_t number) const {
    if (!find(number)) throw std::logic_error("no such table");
    return *nodes_[number];
}

void Network::remove(Node& node) {
    define(node, {});
    unsplit(node);
    each_made(node, [&](Id id) { values_.release(id); });
    erase(stirred_, node.number);
    vacant_.push_back(node.number);
    nodes_[node.number].reset();
}

void Network::define(Node& target, std::vector<Trigger> triggers) {
    try {
        for (const Trigger& trigger : triggers) join_.fit(*trigger.program), attach(trigger);
    } catch (...) {
        for (const Trigger& trigger : triggers) detach(trigger);
        throw;
    }
    for (const Trigger& trigger : target.definition) detach(trigger);
    std::swap(target.definition, triggers);
    for (const auto* either : {&target.definition, &triggers})
        for (const Trigger& trigger : *either) classify(*trigger.source);
}

void Network::split(Node& whole, std::vector<Table*> parts) {
    unsplit(whole);
    auto ownership = std::make_unique<Ownership>(whole, std::move(parts), meter_);
    ownership->peel();
    ownership->fill_parts();
    whole.ownership = std::move(ownership), ++splits_;
}

void Network::unsplit(Node& whole) {
    erase(unsettled_, &whole);
    splits_ -= bool(std::exchange(whole.ownership, nullptr));
}

void Network::fill(Node& target, const std::vector<std::unique_ptr<Program>>& programs) {
    clear(target), target.ration.renew();
    size_t made = values_.made();
    join_.forget_marks();
    try {
        target.ration.lacks_gains = !join_.within(target.ration, [&] {
            for (auto& program : programs) {
                join_.fit(*program);
                join_.fill(*program, target);
            }
        });
        target.seal();
    } catch (...) {
        target.clear(), values_.release_made(made);
        throw;
    }
    each_made(target, [&](Id id) { values_.retain(id); });
    values_.release_made(made);
}

void Network::clear(Node& node) {
    each_made(node, [&](Id id) { values_.release(id); });
    node.clear();
}

void Network::take_rows(Node& table, Node& relay, bool is_new) {
    if (is_new || relay.ration.is_cut()) {
        table.take(relay);
    } else {
        step([&] {
            for (Node* side : {&table, &relay})
                for (Slot slot = 0; slot < side->slots(); ++slot)
                    if (Weight total = side->total(slot))
                        defer(table, side->row(slot), side == &relay ? total : -total);
        });
        Account::Leniency leniency;
        settle();
    }
    table.ration = relay.ration;
}

// Running

/// A table's one turn comes after those of all its sources, so its changes are netted.
[[gnu::noinline, gnu::flatten]] void Network::propagate() {
    while (!queue_.empty()) {
        if (queue_.size() > 1) std::pop_heap(queue_.begin(), queue_.end(), is_higher);
        Node& node = *queue_.pop();
        // While a replaced value and its successor are both there, only the rows between them move.
        if (!node.readers_around.empty()) node.put_gains_first();
        for (const Change& change : node.changes()) apply(node, change);
        if (!node.changes().empty()) stir(node);
    }
    add_up();
}

/// Lowest first too, so that the terms of a signed sum cancel before they reach the count.
inline void Network::add_up() {
    while (!gaining_.empty()) {
        if (gaining_.size() > 1) std::pop_heap(gaining_.begin(), gaining_.end(), is_higher);
        Node& tally = *gaining_.pop();
        Weight gain = std::exchange(tally.gain, 0), before = tally.scalar();
        if (gain == 0 || tally.stale) continue;
        added_up_.push({before, &tally});
        tally.set_scalar(plus(before, gain));
        meter_.probe();
        stir(tally);
        for (const Trigger* reader : tally.readers[false])
            credit(*reader->target, times(reader->program->coefficient, gain));
    }
}

inline void Network::credit(Node& tally, Weight gain) {
    if (gain == 0) return;
    if (tally.gain == 0) {
        gaining_.push(&tally);
        if (gaining_.size() > 1) std::push_heap(gaining_.begin(), gaining_.end(), is_higher);
    }
    tally.gain = plus(tally.gain, gain);
}

inline void Network::stir(Node& node) {
    if (node.watched && !node.stirred) stirred_.push_back(node.number), node.stirred = true;
}

/// Triggers join against the state in which the row has its lower weight. Then no term of a change
/// is larger than the count itself, and a set does not hold the changed row.
inline void Network::apply(Node& node, Change change) {
    Weight before = node.total(change.slot), after = plus(before, change.delta);
    Weight delta = node.shape.threshold ? node.visible(after) - node.visible(before) : change.delta;
    uint64_t effort = meter_.effort;
    if (change.delta != 0) node.shape.width ? meter_.change() : meter_.probe();
    node.effort += meter_.effort - effort;
    meter_.tick();
    if (delta == 0) return node.apply_next(after);

    const Id* row = node.row(change.slot);
    if (!node.readers_around.empty()) look_around(node, row, -1);
    if (delta < 0) node.apply_next(after);
    join_.forget_marks();
    fire(node.readers[node.is_loop(row)], node, row, delta);
    for (uint64_t column : node.gated_columns)
        if (auto found = node.gated_readers.find(column << 32 | row[column]);
            found != node.gated_readers.end())
            fire(found->second, node, row, delta);
    if (Ownership* ownership = node.ownership.get()) {
        if (std::find(unsettled_.begin(), unsettled_.end(), &node) == unsettled_.end())
            unsettled_.push_back(&node);
        for (Table* part : ownership->parts()) enqueue(static_cast<Node&>(*part));
        ownership->route(row, delta, node.visible(before) == 0);
    }
    if (delta > 0) node.apply_next(after);
    if (!node.readers_around.empty()) look_around(node, row, 1);
}

[[gnu::noinline]] void Network::look_around(Node& node, const Id* row, Weight sign) {
    join_.forget_marks();
    fire(node.readers_around, node, row, sign);
}

inline void Network::fire(const Triggers& triggers, const Node& source, const Id* row,
                          Weight delta) {
    for (const Trigger* trigger : triggers) {
        Node& target = *trigger->target;
        if (trigger->is_dormant() || target.stale) continue;
        const Program& program = *trigger->program;
        Weight weight = times(program.coefficient, delta);
        for (uint32_t i = 1; i < program.power; ++i)
            weight = times(weight, delta < 0 ? minus(0, delta) : delta);
        uint64_t effort = meter_.effort;
        if (target.is_tally && program.is_constant) {
            credit(target, weight);
        } else if (target.is_tally) {
            credit(target, join_.run(program, row, source.shape.width, weight, nullptr));
        } else if (target.outlet) {
            effort += relay(program, row, source.shape.width, weight, *target.outlet);
        } else {
            run(program, row, source.shape.width, weight, target);
        }
        target.effort += meter_.effort - effort + 1;
    }
}

inline void Network::run(const Program& program, const Id* row, uint32_t width, Weight weight,
                         Node& target) {
    try {
        join_.run(program, row, width, weight, &target);
        if (!target.changes().empty()) enqueue(target);
    } catch (...) {
        if (!target.queued) target.end_step();
        throw;
    }
}

/// Returns the effort that went into witnesses, which any other plan would have had to list too.
[[gnu::noinline]] uint64_t Network::relay(const Program& program, const Id* row, uint32_t width,
                                          Weight weight, Node& outlet) {
    Ration& ration = outlet.ration;
    if (is_moving_ || (is_retracing && ration.is_limited && &outlet != pupil)) return 0;
    uint64_t work = meter_.work, effort = meter_.effort, emitted = join_.emitted();
    if (!join_.within(ration, [&] { run(program, row, width, weight, outlet); })) {
        (weight > 0 ? ration.lacks_gains : ration.lacks_losses) = true;
        stir(outlet);
    }
    emitted = join_.emitted() - emitted;
    if (meter_.work > work + ration.least_patience && !emitted && !is_retracing) ration.tire();
    return ration.is_limited ? std::min(meter_.effort - effort, 2 * Meter::change_cost * emitted)
                             : 0;
}

/// A row that went has had its value made again, which so lasts until the commit.
void Network::hold_made_values() {
    for (const Node* node : touched_)
        for (uint32_t column : node->made)
            for (auto [delta, slot] : node->changes()) {
                Weight total = node->total(slot);
                bool is_there = node->visible(total) != 0,
                     was_there = node->visible(total - delta) != 0;
                Id id = node->row(slot)[column];
                if (is_there != was_there) is_there ? values_.retain(id) : values_.release(id);
            }
}

[[gnu::noinline]] void Network::undo() {
    Account::Leniency leniency;
    broken = true;
    for (Node* tally : gaining_) tally->gain = 0;
    for (size_t i = added_up_.size(); i--;) added_up_[i].tally->set_scalar(added_up_[i].total);
    for (Node* node : touched_) node->undo_step();
    broken = false;
    queue_.clear();
    end_step();
}

void Network::end_step() {
    for (Node* node : touched_) node->queued = false, node->end_step();
    touched_.clear(), gaining_.clear(), added_up_.clear();
}

/// Lowest first, because a move changes the tables above.
[[gnu::noinline]] void Network::settle_lowest() {
    auto lowest = std::max_element(unsettled_.begin(), unsettled_.end(), is_higher);
    Node& whole = **lowest;
    Ownership& ownership = *whole.ownership;
    Id element = ownership.overloaded();
    if (element == none) return erase(unsettled_, &whole);
    is_moving_ = true;
    try {
        step([&] {
            for (Table* part : ownership.parts()) enqueue(static_cast<Node&>(*part));
            ownership.begin_move(element);
        });
    } catch (...) {
        is_moving_ = false, ownership.undo_move();
        throw;
    }
    is_moving_ = false, ownership.end_move();
}

}  // namespace fologic
