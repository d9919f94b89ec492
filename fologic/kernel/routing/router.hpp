// Deals the rows of one relation out to shards. `shards/routing.py` says which routes they take.
#pragma once

#include "tables/values.hpp"

namespace fologic {

class Router {
public:
    /// The shares of a grid's sides, and for each the column that is hashed, or none to go all
    /// along.
    using Way = std::pair<std::vector<uint32_t>, std::vector<std::optional<uint32_t>>>;

    /// If rows `wander`, two with one key may lie on different shards.
    Router(const std::vector<Way>& ways, uint32_t shards, bool wander);

    /// Each shard's rows, in their order, and marked with what it is to do.
    std::vector<Chunk> deal(const Values& values, const Chunk& chunk) const;
    Chunk own(const Values& values, const Chunk& chunk, uint32_t shard) const;  // it is their first
    Chunk absent(const Values& values, const Chunk& chunk, uint32_t shard) const;

private:
    struct Side {
        uint32_t number, share, column, stride;
    };
    /// A row goes to the cell that its hashed sides give, plus each offset.
    struct Path {
        std::vector<Side> sides;
        std::vector<uint32_t> offsets;
    };
    using Holders = std::vector<uint32_t>;  // ascending

    template <class Visit>
    void each_row(const Values& values, const Chunk& chunk, Visit visit) const;
    template <class Test>
    Chunk select(const Values& values, const Chunk& chunk, Test test) const;

    std::vector<Path> paths_;
    uint32_t shards_;
    bool wander_;
};

/// False if two rows may have the same values in these columns.
bool surely_differ(const Values& values, const Chunk& chunk, const std::vector<uint32_t>& columns);

}  // namespace fologic
