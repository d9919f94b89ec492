// A set of fixed-width keys, each of which keeps its slot number for as long as it is present.
#pragma once

#include "tables/hash.hpp"

namespace fologic {

using Id = uint32_t;    // an interned value; 0 is null
using Slot = uint32_t;  // the place of a key in a KeySet, and in the arrays kept beside it

constexpr size_t max_width = 2048;
constexpr size_t max_slots = (size_t(1) << 31) - 2;

/// Keys of one id are looked up in a plain array while they are dense enough, and else hashed.
class KeySet {
public:
    explicit KeySet(uint32_t width)
        : width_(width), stride_(std::max(width, 1u)), dense_(width <= 1) {}

    size_t size() const { return size_; }
    size_t slots() const { return slots_; }
    const Id* key(Slot slot) const { return keys_.begin() + size_t(slot) * stride_; }

    [[gnu::always_inline]] Slot find(const Id* key) const {
        return width_ <= 1 ? find(lead(key)) : find_wide(key);
    }

    /// For keys of one id.
    [[gnu::always_inline]] Slot find(Id id) const {
        if (!dense_) return find_hashed(id);
        return id < direct_.size() ? direct_[id] : none;
    }

    void prefetch(const Id* key) const {
        if (!dense_) hash_.prefetch(hash(key));
    }

    /// Adds a key that is absent. Its slot is at most the present `slots()`.
    Slot add(const Id* key) {
        if (dense_ ? lead(key) >= direct_.size() : !hash_.has_room(size_ + 1)) make_room(key);
        Slot slot = vacant_;
        if (slot == none) {
            if (slots_ == max_slots) throw std::length_error("rows");
            keys_.extend((size_t(slots_) + 1) * stride_);
            slot = slots_++;
        } else {
            vacant_ = *this->key(slot);
        }
        for (uint32_t i = 0; i < width_; ++i) keys_[size_t(slot) * stride_ + i] = key[i];
        if (dense_) direct_[lead(key)] = slot;
        else hash_.add(hash(key), slot);
        ++size_;
        return slot;
    }

    void remove(Slot slot) {
        if (dense_) direct_[lead(key(slot))] = none;
        else hash_.remove(hash(key(slot)), slot);
        keys_[size_t(slot) * stride_] = std::exchange(vacant_, slot);
        --size_;
    }

    bool same(const Id* a, const Id* b) const {
        for (uint32_t i = 0; i < width_; ++i)
            if (a[i] != b[i]) return false;
        return true;
    }

private:
    Id lead(const Id* key) const { return width_ ? key[0] : 0; }

    [[gnu::noinline]] Slot find_hashed(Id id) const {
        return hash_.find(mix(id), [&](Slot slot) { return keys_[slot] == id; });
    }

    [[gnu::always_inline]] Slot find_wide(const Id* key) const {
        if (width_ == 2) {
            Id a = key[0], b = key[1];
            return hash_.find(mix(uint64_t(a) << 32 | b), [&](Slot s) {
                return keys_[2 * size_t(s)] == a && keys_[2 * size_t(s) + 1] == b;
            });
        }
        return find_widest(key);
    }

    [[gnu::noinline]] Slot find_widest(const Id* key) const {
        return hash_.find(hash(key), [&](Slot s) { return same(key, this->key(s)); });
    }

    uint32_t hash(const Id* key) const {
        uint64_t bits = 0;
        for (uint32_t i = 0; i < width_; ++i)
            bits = (i < 2 ? bits << 32 : (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9) + key[i];
        return mix(bits);
    }

    /// Changes between array and hash, with a gap between the two densities against flapping.
    [[gnu::noinline]] void make_room(const Id* added) {
        if (dense_ && lead(added) < 32 * size_ + 256)
            return direct_.extend(size_t(lead(added)) + 1, none);
        if (dense_) {
            hash_.reserve(size_ + 1);
            for (Slot slot : direct_)
                if (slot != none) hash_.add(hash(key(slot)), slot);
            direct_ = {};
            dense_ = false;
            return;
        }
        Id highest = added[0];
        if (width_ == 1) hash_.each([&](Slot slot) { highest = std::max(highest, *key(slot)); });
        if (width_ > 1 || highest >= 16 * size_) return hash_.reserve(size_ + 1);
        direct_.extend(size_t(highest) + 1, none);
        hash_.each([&](Slot slot) { direct_[*key(slot)] = slot; });
        hash_ = {};
        dense_ = true;
    }

    uint32_t width_, stride_;
    bool dense_;
    Slot slots_ = 0;
    Slot vacant_ = none;  // a free list, threaded through the first id of each vacant key
    size_t size_ = 0;
    Vec<Id> keys_;
    Vec<Slot> direct_;
    Hash hash_;
};

}  // namespace fologic
