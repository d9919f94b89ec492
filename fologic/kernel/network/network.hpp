// The tables, the triggers between them, and the step that carries a change through them all.
#pragma once

#include <unordered_map>

#include "joins/join.hpp"
#include "network/ownership.hpp"
#include "tables/spares.hpp"

namespace fologic {

struct Node;

constexpr uint64_t open_gate = UINT64_MAX;

/// Adds to the target what a changed row of the source adds to it. See `program.Trigger`.
struct Trigger {
    Node *source, *target;
    std::unique_ptr<Program> program;
    std::vector<const size_t*> needs;  // numbers of rows, none of which may be zero
    bool on_edges, on_loops, is_around;
    uint64_t gate;  // column << 32 | id

    bool is_dormant() const {
        for (const size_t* rows : needs)
            if (*rows == 0) return true;
        return false;
    }
};

using Triggers = std::vector<const Trigger*>;

/// A table with its place in the network. It is higher than every table that it is derived from.
struct Node : Table {
    Node(uint32_t its_number, Shape of, Values& values)
        : Table(of), number(its_number), held(values) {}

    const uint32_t number;
    uint32_t height = 0;
    bool stale = false;    // empty and ignored, until it is filled again
    bool watched = false;  // a change is reported by `take_stirred`
    bool queued = false, stirred = false;

    /// A *tally* is a number that only other tallies read, each by adding a multiple of it. Most
    /// updates end in a few, so they skip the queue, and are added up when the step has no more.
    bool is_tally = false;
    Weight gain = 0;

    /// A *relay* adds up listed matches. No move of an element changes it, so it rests during one.
    /// Once another table has adopted it, its triggers write there, and it keeps no rows.
    Node* outlet = nullptr;  // of a relay: itself, or that table
    Ration ration;

    uint64_t effort = 0;  // spent on keeping it current

    std::vector<Trigger> definition;
    Triggers readers[2];      // of rows that are not loops, and of those that are
    Triggers readers_around;  // which run before a change and after it
    std::unordered_map<uint64_t, Triggers> gated_readers;
    std::vector<uint32_t> gated_columns;
    std::unique_ptr<Ownership> ownership;
    Spares spares;
    Holding held;  // the constants that its rows are made of
    Columns made;  // the columns whose values are computed here, and held by its rows
};

class Network {
public:
    Network(Values& values, Meter& meter) : values_(values), meter_(meter), join_(values, meter) {}
    ~Network();

    Node& add(Shape shape);
    Node* find(size_t number) const {
        return number < nodes_.size() ? nodes_[number].get() : nullptr;
    }
    Node& at(size_t number) const;
    void remove(Node& node);  // once nothing reads it
    void define(Node& target, std::vector<Trigger> triggers);
    void split(Node& whole, std::vector<Table*> parts);
    void unsplit(Node& whole);
    void fill(Node& target, const std::vector<std::unique_ptr<Program>>& programs);
    void clear(Node& node);
    Meter& meter() { return meter_; }
    void make_relay(Node& node) { node.outlet = &node, node.is_tally = false; }

    /// The table's rows become the relay's: silently if it `is_new`, and else by a step.
    void take_rows(Node& table, Node& relay, bool is_new);
    void shrink() { join_.shrink_marks(); }

    template <class Visit>
    void each(Visit visit) const {
        for (auto& node : nodes_)
            if (node) visit(*node);
    }

    /// Runs `start`, which defers some changes, and brings every table up to date with them.
    /// If anything throws, every table is as it was.
    template <class Start>
    void step(Start start) {
        try {
            start();
            propagate();
        } catch (...) {
            undo();
            throw;
        }
        hold_made_values();
        end_step();
    }

    void defer(Node& node, const Id* row, Weight delta) {
        enqueue(node);
        node.defer(row, delta);
    }

    /// Moves elements until none owns too much. Each move is a step, and changes no answer.
    void settle() {
        while (!unsettled_.empty()) settle_lowest();
    }

    bool has_owners() const { return splits_ > 0; }
    bool any_stirred() const { return !stirred_.empty(); }

    /// Visits the watched tables that may have changed since the last call, by number.
    template <class Visit>
    void take_stirred(Visit visit) {
        for (; !stirred_.empty(); stirred_.pop_back())
            visit(stirred_.back()), nodes_[stirred_.back()]->stirred = false;
    }

    /// While updates are undone and made again, no rationed table hears of them but the `pupil`.
    bool is_retracing = false;
    const Node* pupil = nullptr;

    /// Set if an undo itself ran out of memory. Nothing can be trusted then.
    bool broken = false;

private:
    void enqueue(Node& node) {
        if (node.queued) return;
        queue_.reserve(queue_.size() + 1);
        touched_.push(&node);
        node.queued = true;
        queue_.push(&node);
        if (queue_.size() > 1) std::push_heap(queue_.begin(), queue_.end(), is_higher);
    }
    static constexpr auto is_higher = [](const Node* a, const Node* b) {
        return a->height > b->height;
    };

    void propagate();
    void apply(Node& node, Change change);
    void look_around(Node& node, const Id* row, Weight sign);
    void fire(const Triggers& triggers, const Node& source, const Id* row, Weight delta);
    uint64_t relay(const Program& program, const Id* row, uint32_t width, Weight weight,
                   Node& outlet);
    void run(const Program& program, const Id* row, uint32_t width, Weight weight, Node& target);
    void credit(Node& tally, Weight gain);
    void add_up();
    void stir(Node& node);
    void hold_made_values();
    void undo();
    void end_step();
    void settle_lowest();

    Values& values_;
    Meter& meter_;
    Join join_;
    std::vector<std::unique_ptr<Node>> nodes_;
    std::vector<uint32_t> vacant_;
    Vec<Node*> queue_;    // a heap, lowest first
    Vec<Node*> touched_;  // by this step
    struct Before {
        Weight total;
        Node* tally;
    };
    Vec<Node*> gaining_;  // a heap too
    Vec<Before> added_up_;
    std::vector<Node*> unsettled_;
    std::vector<uint32_t> stirred_;
    size_t splits_ = 0;
    bool is_moving_ = false;
};

/// A slow check of the indexes and of ownership. Throws std::logic_error.
void audit(Node& node);

}  // namespace fologic
