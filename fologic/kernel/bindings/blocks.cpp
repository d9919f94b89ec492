#include "bindings/blocks.hpp"

#include <map>
#include <unordered_map>

#include "bindings/kernel.hpp"
#include "cells/cells.hpp"

namespace fologic::blocks {

namespace {

/// A block is closed once it has this many bytes, since its rows are read back all at once.
constexpr size_t block_size = 1 << 18;

/// Adds blocks of one table's rows, all inserted or all deleted, to a list.
class Packer {
public:
    Packer(const Values& values, const Node& table, bool inserted, nb::list blocks)
        : values_(values), table_(table), step_(inserted ? 1 : -1), blocks_(std::move(blocks)) {}

    void add(const Id* row) {
        for (uint32_t i = 0; i < table_.shape.width; ++i) writer_.value(values_.object(row[i]));
        rows_ += step_;
        if (writer_.size() >= block_size) flush();
    }

    void flush() {
        if (rows_ != 0)
            blocks_.append(nb::make_tuple(table_.number, std::exchange(rows_, 0), writer_.take()));
    }

private:
    const Values& values_;
    const Node& table_;
    int64_t step_, rows_ = 0;
    nb::list blocks_;
    cells::Writer writer_;
};

nb::list pack_journal(Kernel& kernel, nb::dict tables) {
    Kernel::Visit state(kernel);
    std::map<std::pair<size_t, bool>, std::vector<const Id*>> groups;
    state->store.each_entry(0, [&](const Node& table, const Id* row, bool inserted) {
        groups[{table.number, inserted}].push_back(row);
    });
    nb::list blocks;
    for (const auto& [group, rows] : groups) {
        if (!tables.contains(group.first)) continue;
        Packer packer(state->values, state->network.at(group.first), group.second, blocks);
        for (auto row = rows.rbegin(); row != rows.rend(); ++row) packer.add(*row);
        packer.flush();
    }
    return blocks;
}

nb::list pack_table(Kernel& kernel, size_t number) {
    Kernel::Visit state(kernel);
    const Node& table = state->network.at(number);
    nb::list blocks;
    Packer packer(state->values, table, true, blocks);
    table.each([&](Slot slot) { packer.add(table.row(slot)); });
    packer.flush();
    return blocks;
}

/// A row is inserted and deleted by turns, so its n deletions cancel its first n insertions.
/// Rows are compared by their ids in a kernel, since equal values may be spelt differently.
class Unpacker {
public:
    Unpacker(Kernel& scratch, size_t width, bool symmetric, nb::object recast)
        : scratch_(scratch), symmetric_(symmetric), recast_(std::move(recast)), ids_(width, 0) {}

    void note_deleted(size_t count, nb::bytes block) {
        Kernel::Visit state(scratch_);
        cells::Reader reader(block);
        for (; count > 0; --count) {
            for (char32_t& id : ids_) id = state->values.acquire(reader.value().ptr());
            ++deletions_[key()];
        }
        reader.finish();
    }

    nb::list surviving(size_t count, nb::bytes types, nb::bytes block) {
        if (types.size() != ids_.size()) throw std::logic_error("not a type for each column");
        Kernel::Visit state(scratch_);
        cells::Reader reader(block);
        nb::list rows;
        for (; count > 0; --count) {
            nb::list row;
            for (size_t i = 0; i < ids_.size(); ++i) row.append(reader.value());
            if (cancel(state->values, row)) continue;
            for (size_t i = 0; i < ids_.size(); ++i)
                if (uint8_t mask = uint8_t(types.c_str()[i]);
                    !(state->values.type_of(PyList_GET_ITEM(row.ptr(), i)) & mask))
                    row[i] = recast_(row[i], mask);
            rows.append(nb::tuple(row));
        }
        reader.finish();
        return rows;
    }

    bool is_settled() const { return deletions_.empty(); }

private:
    const std::u32string& key() {
        if (symmetric_) std::sort(ids_.begin(), ids_.end());
        return ids_;
    }

    /// Uses up a deletion of the row, if there is one.
    bool cancel(Values& values, const nb::list& row) {
        if (is_settled()) return false;
        for (size_t i = 0; i < ids_.size(); ++i)
            if ((ids_[i] = values.find(PyList_GET_ITEM(row.ptr(), i))) == none) return false;
        auto found = deletions_.find(key());
        if (found == deletions_.end()) return false;
        if (--found->second == 0) deletions_.erase(found);
        return true;
    }

    Kernel& scratch_;
    bool symmetric_;
    nb::object recast_;
    std::u32string ids_;  // of the row at hand; unlike a vector, a string has a hash
    std::unordered_map<std::u32string, size_t> deletions_;
};

}  // namespace

void bind(nb::module_& module) {
    cells::prepare();
    module.def("pack_journal", &pack_journal).def("pack_table", &pack_table);
    nb::class_<Unpacker>(module, "Unpacker")
        .def(nb::init<Kernel&, size_t, bool, nb::object>(), nb::keep_alive<1, 2>())
        .def("note_deleted", &Unpacker::note_deleted)
        .def("surviving", &Unpacker::surviving)
        .def_prop_ro("is_settled", &Unpacker::is_settled);
}

}  // namespace fologic::blocks
