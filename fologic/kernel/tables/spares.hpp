// The indexes that no view needs, which a table keeps for searches while they earn their room.
#pragma once

#include "tables/table.hpp"

namespace fologic {

/// An index is built once searches have wasted about its price for the lack of it. It goes when
/// keeping it current has cost as much again without a use, or when memory is short.
///
/// `upkeep` is the effort spent on the table's updates so far. An index that is let go stays valid
/// until the table is trimmed.
class Spares {
public:
    /// A search has had to visit this many rows. True if that has bought the index.
    bool charge(Table& table, const Columns& key, uint64_t rows, uint64_t upkeep);
    void note_use(const Index* index, uint64_t upkeep);
    void review(const Table& table, uint64_t upkeep);
    void clear() { wishes_.clear(); }

private:
    static constexpr size_t max_wishes = 32, max_indexes = 8;
    static constexpr uint64_t first_price = 4, max_price = 256;  // in scans of the table

    struct Wish {
        Columns key;
        IndexUse index = {};
        uint64_t wasted = 0, price = first_price;
        uint64_t turn = 0, upkeep = 0;  // at its last use
    };

    Wish& wish_for(const Columns& key);
    void drop_stalest(bool built);

    std::vector<Wish> wishes_;
    uint64_t turn_ = 0;
};

}  // namespace fologic
