#include "bindings/convert.hpp"

#include <nanobind/stl/vector.h>

namespace fologic {

Weight to_weight(nb::handle number) {
    int64_t high;
    if (!nb::try_cast(number >> nb::int_(64), high)) throw std::overflow_error("weight");
    return Weight(high) * (Weight(1) << 64) + PyLong_AsUnsignedLongLongMask(number.ptr());
}

nb::object from_weight(Weight weight) {
    if (weight == int64_t(weight)) return nb::int_(int64_t(weight));
    return nb::int_(int64_t(weight >> 64)) << nb::int_(64) | nb::int_(uint64_t(weight));
}

[[gnu::noinline]] nb::object from_row(const Values& values, const Id* row, size_t width) {
    nb::object tuple = nb::steal(PyTuple_New(Py_ssize_t(width)));
    if (!tuple.is_valid()) throw nb::python_error();
    for (size_t i = 0; i < width; ++i)
        PyTuple_SET_ITEM(tuple.ptr(), i, values.object(row[i]).release().ptr());
    return tuple;
}

void raise_in_python(const std::exception_ptr& thrown) {
    auto raise = [](const char* type, const std::string& message) {
        nb::object errors = nb::steal(PyImport_ImportModule("fologic.errors"));
        if (errors.is_valid())
            PyErr_SetString(nb::getattr(errors, type, PyExc_SystemError).ptr(), message.c_str());
    };
    try {
        std::rethrow_exception(thrown);
    } catch (nb::python_error& error) {
        error.restore();
    } catch (const OverBudget&) {
        raise("OverBudget", "");
    } catch (const std::bad_alloc&) {
        raise("MemoryLimitError", "there is not enough memory, or the memory_limit is reached");
    } catch (const std::overflow_error&) {
        raise("LimitError", "a count, or one of its terms, would reach the limit of 2^127");
    } catch (const std::length_error& error) {
        raise("LimitError", std::string("the database would have too many ") + error.what());
    } catch (const std::domain_error& error) {
        raise("FologicError", error.what());
    } catch (const std::exception& error) {
        PyErr_SetString(PyExc_SystemError, error.what());
    }
}

namespace {

template <class T>
T field(nb::handle source, const char* name) {
    return nb::cast<T>(source.attr(name));
}

Instruction instruction(nb::handle source, const Registers& arguments, const Values& values) {
    Instruction result{Operation(field<uint8_t>(source, "operation"))};
    nb::object operand = source.attr("operand");
    if (result.operation == Operation::argument || result.operation == Operation::coordinate)
        result.source = arguments.at(nb::cast<size_t>(operand));
    if (result.operation == Operation::constant) result.constant = values.scalar(operand.ptr());
    return result;
}

/// A block comes after the scans that it runs.
Run run_of(const Block& block) {
    if (block.next || block.sums.size() > 1) return Run::any;
    if (block.sums.empty()) return Run::checks;
    auto is_sieved = [](const Loop& loop) { return loop.only_counts && loop.sieves.size() == 1; };
    const std::vector<Loop>& options = block.sums[0]->options;
    return std::all_of(options.begin(), options.end(), is_sieved) ? Run::count : Run::any;
}

uint32_t column_or_none(nb::handle source, const char* name) {
    return source.attr(name).is_none() ? none : field<uint32_t>(source, name);
}

Bound bound_of(nb::handle source) {
    return {field<uint32_t>(source, "source"), field<bool>(source, "is_lower"),
            field<bool>(source, "is_strict"), field<bool>(source, "wanted")};
}

std::vector<Bound> bounds_of(nb::handle sources) {
    std::vector<Bound> bounds;
    for (nb::handle source : sources) bounds.push_back(bound_of(source));
    if (bounds.size() > max_bounds) throw std::logic_error("too many bounds");
    return bounds;
}

class Compiler {
public:
    Compiler(Program& program, Network& network, const Values& values)
        : program_(program), network_(network), values_(values) {}

    Block block(nb::handle source) const {
        Block result;
        for (nb::handle each : source.attr("checks")) result.checks.push_back(check(each));
        for (size_t scan : field<std::vector<size_t>>(source, "sums"))
            result.sums.push_back(&program_.scans.at(scan));
        if (!source.attr("next").is_none())
            result.next = &program_.scans.at(field<size_t>(source, "next"));
        result.emits = field<bool>(source, "emits");
        result.run = run_of(result);
        return result;
    }

    Loop loop(nb::handle source) const {
        Table& table = network_.at(field<size_t>(source, "table"));
        Columns columns = field<Columns>(source, "columns");
        bool is_ranging = !source.attr("ranging").is_none();
        Loop result{&table,
                    columns.empty() || is_ranging ? IndexUse() : IndexUse(table.index(columns)),
                    field<Registers>(source, "key"),
                    field<Registers>(source, "out"),
                    field<uint32_t>(source, "penalty"),
                    {},
                    {},
                    block(source.attr("body")),
                    false};
        for (nb::handle each : source.attr("screens")) result.screens.push_back(check(each));
        result.only_counts = table.is_set() && result.body.is_empty() && result.screens.empty();
        for (nb::handle each : source.attr("sieves")) {
            result.sieves.push_back(sieve(each));
            result.only_counts &= result.sieves.back().check.table->is_set();
        }
        if (!source.attr("inner").is_none())
            result.inner = &result.body.sums.at(0)->options.at(field<size_t>(source, "inner"));
        if (!source.attr("order").is_none())
            result.order = IndexUse(table.index({field<uint32_t>(source, "order")}));
        if (is_ranging)
            result.ranging = ranging(source.attr("ranging"), table, columns),
            result.only_counts = false;
        if (result.sieves.size() > max_sieves) throw std::logic_error("too many sieves");
        return result;
    }

private:
    Check check(nb::handle source) const {
        Check result = compile_condition(source, values_);
        if (result.test == Test::member)
            result.table = &network_.at(field<size_t>(source, "subject"));
        program_.is_scaled |= result.test == Test::scale || result.test == Test::scale_narrowly;
        if (result.test < Test::weigh) return result;
        Table& table = network_.at(field<size_t>(source, "table"));
        Columns key = field<Columns>(source, "columns");
        result.table = &table;
        if (result.test == Test::add_up) result.index = IndexUse(table.index(key));
        if (result.test >= Test::least) {
            uint32_t column = 0, second = column_or_none(source, "second");
            while (column == second || std::count(key.begin(), key.end(), column)) ++column;
            Order& order = table.order({key, column, none, second}, values_, network_.meter());
            result.order = Use<Order>(order);
            result.bounds = bounds_of(source.attr("bounds"));
        }
        return result;
    }

    std::unique_ptr<Ranging> ranging(nb::handle source, Table& table, const Columns& key) const {
        auto column = [&](const char* name) { return column_or_none(source, name); };
        bool adds = field<bool>(source, "adds");
        Sorting sorting{key, column("column"), column("lead"), column("second"),
                        adds && !table.is_set()};
        Ranging result{Use<Order>(table.order(sorting, values_, network_.meter())),
                       bounds_of(source.attr("bounds")),
                       {},
                       adds,
                       {}};
        if (sorting.second != none) result.second = bound_of(source.attr("second_bound"));
        for (uint32_t other = 0; other < table.shape.width; ++other)
            if (std::find(key.begin(), key.end(), other) == key.end()) result.rest.push_back(other);
        return std::make_unique<Ranging>(std::move(result));
    }

    Sieve sieve(nb::handle source) const {
        Table& table = network_.at(field<size_t>(source.attr("check"), "subject"));
        Sieve result{check(source.attr("check")),
                     IndexUse(table.index(field<Columns>(source, "columns"))),
                     field<Registers>(source, "key"), field<uint32_t>(source, "marker")};
        program_.markers = std::max(program_.markers, result.marker + 1);
        return result;
    }

    Program& program_;
    Network& network_;
    const Values& values_;
};

}  // namespace

Check compile_condition(nb::handle source, const Values& values) {
    Check result{Test(field<uint8_t>(source, "test")), field<bool>(source, "wanted"),
                 field<Registers>(source, "arguments")};
    nb::object function = source.attr("subject");
    if (result.test < Test::call || function.is_none()) return result;
    result.function = function.attr("exact");
    for (nb::handle each : function.attr("steps"))
        result.expression.push_back(instruction(each, result.arguments, values));
    return result;
}

std::unique_ptr<Program> compile(nb::handle source, Network& network, Values& values) {
    auto program = std::make_unique<Program>(values);
    program->head = field<Registers>(source, "head");
    program->coefficient = to_weight(source.attr("coefficient"));
    program->power = field<uint32_t>(source, "power");
    program->registers = field<uint32_t>(source, "registers");
    for (nb::handle pair : source.attr("constants"))
        program->constants.emplace_back(nb::cast<uint32_t>(pair[0]),
                                        program->held.add(nb::object(pair[1]).ptr()));

    Compiler compiler(*program, network, values);
    nb::object scans = source.attr("scans");
    program->scans.resize(nb::len(scans));
    for (size_t i = 0; i < program->scans.size(); ++i)
        for (nb::handle loop : scans[i]) program->scans[i].options.push_back(compiler.loop(loop));
    program->start = compiler.block(source.attr("start"));
    program->is_constant =
        program->head.empty() && program->scans.empty() && program->start.checks.empty();
    return program;
}

Trigger compile_trigger(nb::handle source, Node& target, Network& network, Values& values) {
    Trigger trigger{&network.at(field<size_t>(source, "source")),
                    &target,
                    compile(source.attr("program"), network, values),
                    {},
                    field<bool>(source, "on_edges"),
                    field<bool>(source, "on_loops"),
                    field<bool>(source, "is_around"),
                    open_gate};
    for (nb::handle need : source.attr("needs"))
        trigger.needs.push_back(
            network.at(nb::cast<size_t>(need[0])).counter(nb::cast<bool>(need[1])));
    if (nb::object gate = source.attr("gate"); !gate.is_none())
        trigger.gate = nb::cast<uint64_t>(gate[0]) << 32 |
                       trigger.program->held.add(nb::object(gate[1]).ptr());
    return trigger;
}

}  // namespace fologic
