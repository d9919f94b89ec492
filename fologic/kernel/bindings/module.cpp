// The module `_native`. Tables are known to Python by number, and live until it removes them.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/blocks.hpp"
#include "bindings/columns.hpp"
#include "bindings/formats.hpp"
#include "bindings/methods.hpp"
#include "bindings/postgres.hpp"
#include "bindings/route.hpp"
#include "bindings/routing.hpp"
#include "bindings/signals.hpp"
#include "bindings/text.hpp"
#include "joins/cursor.hpp"

namespace fologic {

namespace {

using Visit = Kernel::Visit;
using namespace nb::literals;

/// A cursor that first makes sure that its program and its rows are still there.
struct Matches {
    Kernel& kernel;
    uint64_t listing, version;
    Cursor cursor;

    nb::list take(size_t most) {
        Visit state(kernel);
        auto found = state->listings.find(listing);
        if (found == state->listings.end() || version != kernel.version())
            throw std::domain_error("the cursor is out of date");
        nb::list rows;
        for (const Id* row; most > 0 && (row = cursor.next()); --most)
            rows.append(from_row(state->values, row, found->second->head.size()));
        return rows;
    }
};

void bind_tables(nb::class_<Kernel>& kernel) {
    kernel
        .def(
            "add_table",
            [](Kernel& k, uint32_t width, bool unit, bool symmetric, nb::handle threshold) {
                return Visit(k)->network.add({width, unit, symmetric, to_weight(threshold)}).number;
            })
        .def("remove_table",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 state->network.remove(state->network.at(table));
             })
        .def("set_made", [](Kernel& k, size_t table,
                            Columns made) { Visit(k)->network.at(table).made = std::move(made); })
        .def("set_height", [](Kernel& k, size_t table,
                              uint32_t height) { Visit(k)->network.at(table).height = height; })
        .def("define",
             [](Kernel& k, size_t table, nb::handle sources) {
                 Visit state(k);
                 Node& target = state->network.at(table);
                 std::vector<Trigger> triggers;
                 for (nb::handle source : sources)
                     triggers.push_back(
                         compile_trigger(source, target, state->network, state->values));
                 state->network.define(target, std::move(triggers));
             })
        .def("fill",
             [](Kernel& k, size_t table, nb::handle sources) {
                 Visit state(k);
                 Node& target = state->network.at(table);
                 std::vector<std::unique_ptr<Program>> programs;
                 for (nb::handle source : sources)
                     programs.push_back(compile(source, state->network, state->values));
                 state->network.fill(target, programs);
                 target.stale = false;
             })
        .def("fill_with",
             [](Kernel& k, size_t table, nb::handle rows) {
                 Visit state(k);
                 Node& target = state->network.at(table);
                 std::vector<Id> ids(target.shape.width + 2);
                 for (nb::handle row : rows) {
                     for (size_t i = 0; i < target.shape.width; ++i)
                         ids[i] = target.held.add(nb::object(row[i]).ptr());
                     target.gather(ids.data(), 1);
                 }
                 target.seal();
             })
        .def("clear",
             [](Kernel& k, size_t table, bool stale) {
                 Visit state(k);
                 Node& node = state->network.at(table);
                 state->network.unsplit(node);
                 state->network.clear(node);
                 node.stale = stale;
                 if (node.outlet) node.outlet = &node;
             })
        .def("split",
             [](Kernel& k, size_t table, const std::vector<size_t>& numbers) {
                 Visit state(k);
                 std::vector<Table*> parts;
                 for (size_t number : numbers) parts.push_back(&state->network.at(number));
                 state->network.split(state->network.at(table), parts);
                 for (size_t number : numbers) state->network.at(number).stale = false;
             })
        .def("unsplit",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 state->network.unsplit(state->network.at(table));
             })
        .def("trim", [](Kernel& k) {
            Visit(k)->network.each(
                [](Node& node) { node.spares.review(node, node.effort), node.trim(); });
        });
}

void bind_relays(nb::class_<Kernel>& kernel) {
    kernel
        .def("make_relay",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 state->network.make_relay(state->network.at(table));
             })
        .def("adopt",
             [](Kernel& k, size_t number, size_t relay_number, bool with_rows, bool is_new) {
                 Visit state(k);
                 Node &table = state->network.at(number), &relay = state->network.at(relay_number);
                 if (with_rows) state->network.take_rows(table, relay, is_new);
                 if (with_rows && !is_new) ++state->store.version;  // cursors are out of date
                 relay.clear(), relay.outlet = &table;
                 table.stale = false;
             })
        .def("ration",
             [](Kernel& k, size_t table, uint64_t quota, uint64_t patience) {
                 quota = std::min(quota, Ration::plenty),
                 patience = std::min(patience, Ration::plenty);
                 Visit(k)->network.at(table).ration = {true, patience, patience, quota, quota};
             })
        .def("lacks", [](Kernel& k, size_t table) {
            const Ration& ration = Visit(k)->network.at(table).ration;
            return std::pair(ration.lacks_gains, ration.lacks_losses);
        });
}

void bind_reading(nb::class_<Kernel>& kernel) {
    kernel
        .def("value",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 const Node& node = state->network.at(table);
                 return from_weight(node.scalar());
             })
        .def("size", [](Kernel& k, size_t table) { return Visit(k)->network.at(table).size(); })
        .def("stored", [](Kernel& k, size_t table) { return Visit(k)->network.at(table).stored(); })
        .def("effort_on",
             [](Kernel& k, size_t table) { return Visit(k)->network.at(table).effort; })
        .def("weighted_rows",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 const Node& node = state->network.at(table);
                 nb::list rows;
                 node.each([&](Slot slot) {
                     rows.append(
                         nb::make_tuple(from_row(state->values, node.row(slot), node.shape.width),
                                        from_weight(node.weight(slot))));
                 });
                 state->meter.visit(node.size());
                 return rows;
             })
        .def("degrees",
             [](Kernel& k, size_t table, uint32_t column) {
                 Visit state(k);
                 const Node& node = state->network.at(table);
                 KeySet elements(1);
                 Vec<uint32_t> degrees;
                 auto count = [&](const Id* id) {
                     Slot slot = elements.find(id);
                     if (slot == none) degrees.push(0), slot = elements.add(id);
                     ++degrees[slot];
                 };
                 node.each([&](Slot slot) {
                     count(node.row(slot) + column);
                     if (node.shape.symmetric) count(node.row(slot) + 1 - column);
                 });
                 return nb::make_tuple(
                     degrees.size(),
                     degrees.empty() ? 0 : *std::max_element(degrees.begin(), degrees.end()));
             })
        .def("degeneracy",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 return Ownership(state->network.at(table), {}, state->meter).peel();
             })
        .def("ownership",
             [](Kernel& k, size_t table) {
                 Visit state(k);
                 const Ownership* ownership = state->network.at(table).ownership.get();
                 return ownership ? std::pair(ownership->cap(), ownership->moves())
                                  : std::pair<size_t, uint64_t>();
             })
        .def("add_listing",
             [](Kernel& k, nb::handle source) {
                 Visit state(k);
                 auto program = compile(source, state->network, state->values);
                 state->listings.emplace(++state->last_listing, std::move(program));
                 return state->last_listing;
             })
        .def("remove_listing",
             [](Kernel& k, uint64_t listing) { Visit(k)->listings.erase(listing); })
        .def(
            "matches",
            [](Kernel& k, uint64_t listing) {
                Visit state(k);
                return Matches{k,
                               listing,
                               k.version(),
                               {state->values, state->meter, *state->listings.at(listing)}};
            },
            nb::keep_alive<0, 1>())
        .def("audit", [](Kernel& k) { Visit(k)->network.each(audit); });
}

void bind_journal(nb::class_<Kernel>& kernel) {
    kernel.def("mark", [](Kernel& k) { return Visit(k)->store.mark(); })
        .def(
            "journal",
            [](Kernel& k, size_t mark) {
                Visit state(k);
                nb::list entries;
                state->store.each_entry(mark, [&](const Node& table, const Id* row, bool inserted) {
                    entries.append(nb::make_tuple(
                        table.number, from_row(state->values, row, table.shape.width), inserted));
                });
                entries.reverse();
                return entries;
            })
        .def("close", &Kernel::close)
        .def_rw("is_stale", &Kernel::is_stale)
        .def_prop_ro("version", &Kernel::version)
        .def("end_cursors", [](Kernel& k) { ++Visit(k)->store.version; })
        .def("overlook_write", [](Kernel& k) { --Visit(k)->store.version; });
}

void bind_accounts(nb::class_<Kernel>& kernel) {
    kernel.def_prop_ro("work", [](Kernel& k) { return Visit(k)->meter.work; })
        .def_prop_ro("effort", [](Kernel& k) { return Visit(k)->meter.effort; })
        .def_prop_ro("values", [](Kernel& k) { return Visit(k)->values.size(); })
        .def_prop_ro("bytes", [](Kernel& k) { return k.account.bytes; })
        .def_prop_rw(
            "memory_limit", [](Kernel& k) { return k.account.limit; },
            [](Kernel& k, size_t limit) { k.account.limit = limit; })
        .def_prop_rw(
            "fuse", [](Kernel& k) { return k.account.fuse; },
            [](Kernel& k, int64_t fuse) { k.account.fuse = fuse; })
        .def_rw("review_at", &Kernel::review_at)
        .def(
            "stop_at",
            [](Kernel& k, std::optional<uint64_t> effort) {
                Visit(k)->meter.stop_at(effort.value_or(UINT64_MAX));
            },
            "effort"_a.none());
}

}  // namespace

}  // namespace fologic

NB_MODULE(_native, module) {
    using namespace fologic;
    nb::set_leak_warnings(false);  // a database may well be alive when the interpreter exits
    nb::register_exception_translator(
        [](const std::exception_ptr& thrown, void*) { raise_in_python(thrown); });
    nb::class_<Matches>(module, "Matches").def("take", &Matches::take);
    nb::class_<Kernel> kernel(module, "Kernel");
    kernel.def(nb::init<nb::object, nb::object, nb::object>());
    bind_tables(kernel);
    bind_relays(kernel);
    bind_reading(kernel);
    bind_journal(kernel);
    bind_accounts(kernel);
    bind_columns(module);
    bind_formats(module);
    bind_session(module);
    bind_methods(module);
    bind_route(module, kernel);
    bind_routing(module);
    bind_signals(module);
    blocks::bind(module);
    csv::bind(module);
    postgres::bind(module);
    module.def("keep_for_ever", [](nb::handle thing) { thing.inc_ref(); });
}
