// Ownership: Brodal and Fagerberg's orientation of bounded degree, kept acyclic by a ranking.
#pragma once

#include "tables/meter.hpp"
#include "tables/table.hpp"

namespace fologic {

/// Divides a table into parts. A row belongs to its lowest-ranked element, and lies in the part of
/// the first column that holds it. A symmetric table has one part, with the owner first and no
/// loops. Once it is settled, no element owns more than `cap` rows.
class Ownership {
public:
    Ownership(const Table& whole, std::vector<Table*> parts, Meter& meter);

    const std::vector<Table*>& parts() const { return parts_; }
    size_t cap() const { return cap_; }
    uint64_t moves() const { return moves_; }
    size_t load(Id element) const;

    /// Ranks the elements by peeling off one of least degree at a time, and returns the most rows
    /// that any then owns: the degeneracy.
    size_t peel();
    void fill_parts();

    /// Passes a change of the whole on to its part, and remembers who may now own too much.
    void route(const Id* row, Weight delta, bool is_new);

    /// An element over the cap, or `none` once the table is settled.
    Id overloaded();

    /// Moves it to the top and gives its rows away, as pending changes of the parts.
    void begin_move(Id element);
    void undo_move();
    void end_move() { moved_ = none; }

    /// The part that a row belongs in, if any, and the row as it is stored there.
    std::pair<Table*, const Id*> place(const Id* row);

private:
    std::pair<uint64_t, Id> rank(Id element) const;
    uint32_t owning_column(const Id* row) const;
    uint64_t& stored_rank(Id element);
    bool may_move(Id element, size_t rows);

    const Table& whole_;
    std::vector<Table*> parts_;
    std::vector<IndexUse> owned_;  // each part by its owner
    Meter& meter_;

    KeySet ranked_{1};  // all other elements are at the bottom, the newest lowest
    Vec<uint64_t> ranks_;
    uint64_t top_ = 0;

    size_t cap_ = 4;
    uint64_t credit_ = 0, moves_ = 0;
    Vec<Id> suspects_;
    struct {
        uint64_t top = 0, elements = 0, moves = 0;
    } cascade_;  // the moves since the table was last settled

    Id moved_ = none;
    uint64_t rank_before_ = 0;
    Id pair_[2] = {};
};

}  // namespace fologic
