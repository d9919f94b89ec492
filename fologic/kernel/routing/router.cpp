#include "routing/router.hpp"

#include <algorithm>

#include "tables/fingerprint.hpp"

namespace fologic {

Router::Router(const std::vector<Way>& ways, uint32_t shards, bool wander)
    : shards_(shards), wander_(wander) {
    if (ways.empty()) throw std::logic_error("no route");
    for (const auto& [shares, columns] : ways) {
        Path& path = paths_.emplace_back(Path{{}, {0}});
        uint64_t stride = 1;  // the last side changes fastest
        for (uint32_t side = uint32_t(shares.size()); side--; stride *= shares[side]) {
            if (!shares[side] || stride * shares[side] > shards)
                throw std::logic_error("the grid does not fit the shards");
            if (std::optional<uint32_t> column = columns.at(side)) {
                if (shares[side] > 1)
                    path.sides.push_back({side, shares[side], *column, uint32_t(stride)});
                continue;
            }
            for (size_t known = path.offsets.size(), i = 0; i < known * (shares[side] - 1); ++i)
                path.offsets.push_back(path.offsets[i] + uint32_t(stride));
        }
    }
}

template <class Visit>
void Router::each_row(const Values& values, const Chunk& chunk, Visit visit) const {
    Holders holders;
    for (uint32_t row = 0; row < chunk.size; ++row, holders.clear()) {
        for (const Path& path : paths_) {
            uint32_t cell = 0;
            for (const Side& side : path.sides) {
                uint64_t print = values.fingerprint(*chunk.columns.at(side.column), row);
                cell += side.stride * coordinate(print, side.number, side.share);
            }
            for (uint32_t offset : path.offsets) holders.push_back(cell + offset);
        }
        if (paths_.size() > 1) {
            std::sort(holders.begin(), holders.end());
            holders.erase(std::unique(holders.begin(), holders.end()), holders.end());
        }
        visit(row, holders);
    }
}

[[gnu::flatten]] std::vector<Chunk> Router::deal(const Values& values, const Chunk& chunk) const {
    struct Hand {
        std::vector<uint32_t> places;
        std::vector<uint8_t> marks;
    };
    std::vector<Hand> hands(shards_);
    for (Hand& hand : hands)
        hand.places.reserve(chunk.size / shards_), hand.marks.reserve(chunk.size / shards_);
    auto give = [&](uint32_t shard, uint32_t row, Mark mark) {
        hands[shard].places.push_back(row), hands[shard].marks.push_back(mark.bits);
    };
    each_row(values, chunk, [&](uint32_t row, const Holders& holders) {
        Mark mark = chunk.mark(row), copy = mark.with(Mark::copy);
        bool is_sought = wander_ && mark.action() != Mark::erase;  // its key could be anywhere
        if (is_sought && mark.action() == Mark::erase_key) {
            for (uint32_t shard = 0; shard < shards_; ++shard) give(shard, row, copy);
            return;
        }
        for (uint32_t shard : holders) give(shard, row, shard == holders[0] ? mark : copy);
        for (uint32_t shard = 0; is_sought && shard < shards_; ++shard)
            if (!std::binary_search(holders.begin(), holders.end(), shard))
                give(shard, row, copy.with(Mark::evict));
    });
    std::vector<Chunk> parts;
    for (const auto& [places, marks] : hands)
        parts.emplace_back(chunk.rows(places)).marks.assign(marks.begin(), marks.end());
    return parts;
}

template <class Test>
Chunk Router::select(const Values& values, const Chunk& chunk, Test test) const {
    std::vector<uint32_t> places;
    each_row(values, chunk, [&](uint32_t row, const Holders& holders) {
        if (test(holders)) places.push_back(row);
    });
    return chunk.rows(places);
}

Chunk Router::own(const Values& values, const Chunk& chunk, uint32_t shard) const {
    return select(values, chunk, [&](const Holders& holders) { return holders[0] == shard; });
}

Chunk Router::absent(const Values& values, const Chunk& chunk, uint32_t shard) const {
    return select(values, chunk, [&](const Holders& holders) {
        return !std::binary_search(holders.begin(), holders.end(), shard);
    });
}

bool surely_differ(const Values& values, const Chunk& chunk, const std::vector<uint32_t>& columns) {
    std::vector<uint64_t> seen(2 * chunk.size + 1);  // odd prints, by linear probing
    for (size_t row = 0; row < chunk.size; ++row) {
        uint64_t print = 0;
        for (uint32_t column : columns)
            print = stirred(print + values.fingerprint(*chunk.columns.at(column), row)) | 1;
        size_t at = (print >> 32) * seen.size() >> 32;
        for (; seen[at]; at = at + 1 == seen.size() ? 0 : at + 1)
            if (seen[at] == print) return false;
        seen[at] = print;
    }
    return true;
}

}  // namespace fologic
