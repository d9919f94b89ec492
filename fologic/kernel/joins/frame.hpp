// What every way of running a program shares.
#pragma once

#include "joins/program.hpp"
#include "tables/meter.hpp"

namespace fologic {

/// The rows that a loop is about to visit.
struct Range {
    const Loop* loop;
    List list;
};

/// The registers of a running program, and its single steps.
class Frame {
public:
    Frame(Values& values, Meter& meter) : values_(values), meter_(meter) {}

    void fit(const Program& program);

protected:
    void load(const Program& program) {
        for (auto [target, id] : program.constants) registers_[target] = id;
    }

    const Id* gather(const Registers& from) {
        if (from.size() == 1) return &registers_[from[0]];
        for (size_t i = 0; i < from.size(); ++i) key_[i] = registers_[from[i]];
        return key_.data();
    }

    bool passes(const Check& check, Weight& weight);
    Range cheapest(const Scan& scan);
    bool bind(const Range& range, uint32_t position, Weight& weight);
    template <class Visit>
    void each_in_range(const Loop& loop, uint32_t first, Visit visit);

    Values& values_;
    Meter& meter_;
    std::vector<Id> registers_, key_;

    /// The number that was last scaled: so many of each unit.
    struct Limb {
        Weight weight;
        Id unit;
    };
    std::vector<Limb> limbs_;
    uint32_t unit_register_ = 0;

private:
    bool holds(const Check& check);
    bool solve(const Check& check);
    bool make(const Check& check);
    bool scale(const Check& check);
    bool read_order(const Check& check, Id& made);
    uint32_t size_of_range(const Loop& loop, bool has_rivals);
    Id weight_of(const Check& check);
    Id add_up(const Check& check);
    Scalar evaluate(const Check& check);
    nb::object call(const Check& check, size_t arity);

    Evaluator evaluator_;
};

inline void Frame::fit(const Program& program) {
    registers_.resize(std::max<size_t>({registers_.size(), program.registers, 2}));
    key_.resize(max_width);
}

[[gnu::always_inline]] inline bool Frame::passes(const Check& check, Weight& weight) {
    if (check.test == Test::member) {
        meter_.probe();
        Slot slot = check.table->find(gather(check.arguments));
        if (slot == none || !check.wanted) return (slot != none) == check.wanted;
        if (!check.table->is_set()) weight = times(weight, check.table->weight(slot));
        return true;
    }
    if (check.test >= Test::call) {
        if (check.test >= Test::compute) return make(check) == check.wanted;
        return (check.test == Test::call ? holds(check) : solve(check)) == check.wanted;
    }
    Id a = registers_[check.arguments[0]], b = registers_[check.arguments[1]];
    if (a == b)
        return (check.test == Test::same || (check.test == Test::at_most && a)) == check.wanted;
    return (check.test != Test::same && values_.less(a, b)) == check.wanted;
}

[[gnu::noinline]] inline bool Frame::holds(const Check& check) {
    Scalar result = evaluate(check);
    if (result.kind != Scalar::Kind::unfit) return result.is_true();
    return call(check, check.arguments.size()).is(Py_True);
}

[[gnu::noinline]] inline bool Frame::solve(const Check& check) {
    std::optional<Id> id = values_.find(evaluate(check));
    meter_.effort += Meter::probe_cost;
    if (!id) {
        nb::object result = call(check, check.arguments.size() - 1);
        id = result.is_none() ? none : values_.find(result.ptr());
    }
    if (*id != none) registers_[check.arguments.back()] = *id;
    return *id != none;
}

inline Scalar Frame::evaluate(const Check& check) {
    meter_.effort += Meter::step_cost * check.expression.size();
    return evaluator_.evaluate(check.expression, values_, registers_.data());
}

inline nb::object Frame::call(const Check& check, size_t arity) {
    nb::list arguments;
    for (size_t i = 0; i < arity; ++i)
        arguments.append(values_.object(registers_[check.arguments[i]]));
    meter_.effort += Meter::call_cost;
    return check.function(*arguments);
}

[[gnu::always_inline]] inline Range Frame::cheapest(const Scan& scan) {
    Range best{};
    uint64_t lowest = UINT64_MAX;
    for (const Loop& loop : scan.options) {
        List list;
        if (loop.index.get()) list = loop.index->find(gather(loop.key));
        else if (loop.ranging) list.size = size_of_range(loop, scan.options.size() > 1);
        else if (loop.table->size())
            list.size = uint32_t(loop.table->slots() << loop.table->shape.symmetric);
        meter_.probe();
        if (uint64_t cost = uint64_t(list.size) * loop.penalty; cost < lowest)
            lowest = cost, best = {&loop, list};
        if (list.size <= 1) break;
    }
    return best;
}

/// Puts the row at this position into the registers, unless a scan of all slots finds none there.
inline bool Frame::bind(const Range& range, uint32_t position, Weight& weight) {
    const Loop& loop = *range.loop;
    const Table& table = *loop.table;
    if (loop.index.get()) {
        for (size_t i = 0; i < loop.out.size(); ++i)
            registers_[loop.out[i]] = range.list.column(i)[position];
        if (!table.is_set())
            weight = times(weight, table.weight(loop.index->slot(range.list, position)));
        return true;
    }
    Slot slot = position >> table.shape.symmetric;
    uint32_t mirrored = position & table.shape.symmetric;
    const Id* row = table.row(slot);
    if (!table.shown(slot) || (mirrored && row[0] == row[1])) return false;
    for (size_t i = 0; i < loop.out.size(); ++i) registers_[loop.out[i]] = row[i ^ mirrored];
    if (!table.is_set()) weight = times(weight, table.weight(slot));
    return true;
}

}  // namespace fologic
