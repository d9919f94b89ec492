// The class `Session`, and the small objects that refer to one.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "bindings/methods.hpp"

namespace fologic {

namespace {

/// `with` blocks. Python looks for signals neither on the way out of a native `__enter__` nor on
/// the way into a native `__exit__`, so Ctrl-C cannot leave one open.
struct Transaction : Attached {};
struct Reading : Attached {};
struct Locked : Attached {};

/// Lets the garbage collector see what the object holds. Every cycle through it also passes through
/// an object of Python's own, where it can be broken.
template <class T>
nb::type_slots traversable() {
    static traverseproc traverse = [](PyObject* self, visitproc visit, void* arg) {
        Py_VISIT(Py_TYPE(self));
        return nb::inst_ready(self) ? nb::inst_ptr<T>(self)->traverse(visit, arg) : 0;
    };
    static PyType_Slot found[] = {{Py_tp_traverse, reinterpret_cast<void*>(traverse)}, {}};
    return nb::type_slots(found);
}

template <class T>
nb::class_<T> bind_attached(nb::module_& module, const char* name) {
    return nb::class_<T>(module, name, traversable<T>())
        .def("__init__", [](T* self, nb::object session) {
            new (self) T{{nb::cast<Session&>(session), session}};
        });
}

template <class Body>
auto with_arguments(const nb::tuple& values, const nb::dict& columns, Body body) {
    std::vector<PyObject*> cells, names;
    for (nb::handle value : values) cells.push_back(value.ptr());
    for (auto [name, value] : columns) names.push_back(name.ptr()), cells.push_back(value.ptr());
    return body(Arguments{cells.data(), values.size(), names.data(), names.size()});
}

void bind_transactions(nb::class_<Session>& session) {
    session.def(nb::init<nb::object>())
        .def("__enter__", [](Session& s) { s.lock_to_read(true); })
        .def("__exit__", [](Session& s, nb::args) { s.unlock(); })
        .def("shield", &Session::shield)
        .def("keep_time", &Session::keep_time)
        .def("after_fork", &Session::after_fork)
        .def("close", &Session::close)
        .def("begin", &Session::begin)
        .def("commit", &Session::commit)
        .def("rollback", &Session::rollback)
        .def("checkpoint", &Session::checkpoint)
        .def("on_rollback", &Session::on_rollback)
        .def("on_commit", &Session::on_commit)
        .def_rw("keeper", &Session::keeper, nb::for_setter(nb::arg("keeper").none()))
        .def_rw("guard", &Session::guard, nb::for_setter(nb::arg("guard").none()))
        .def_rw("clock", &Session::clock, nb::for_setter(nb::arg("clock").none()))
        .def_rw("refusal", &Session::refusal)
        .def_ro("rehearses", &Session::rehearses)
        .def_prop_ro("depth", &Session::depth)
        .def_prop_ro("is_closed", [](Session& s) { return s.kernel.is_closed(); });
}

void bind_writes(nb::class_<Session>& session) {
    session
        .def("add_relation",
             [](Session& s, nb::handle name, nb::object owner, nb::tuple columns, uint32_t whole,
                uint32_t holed, Columns key) {
                 s.writer.add(name, owner, columns, s.kernel.add_relation(whole, holed, key));
             })
        .def("remove_relation",
             [](Session& s, nb::handle name) {
                 Relation& relation = s.writer.relation(name);
                 s.writer.remove(name), s.kernel.remove_relation(relation);
             })
        .def("accept",
             [](Session& s, nb::handle name, std::vector<uint8_t> types) {
                 types.resize(s.writer.relation(name).width());
                 s.writer.relation(name).accepted = std::move(types);
                 ++s.kernel.types_version;
             })
        .def(
            "write",
            [](Session& s, int verb, nb::handle name, nb::tuple values, nb::dict columns) {
                return with_arguments(values, columns, [&](const Arguments& given) {
                    return s.writer.write(Verb(verb), name, given);
                });
            },
            nb::arg(), nb::arg().none(), nb::arg(), nb::arg())
        .def(
            "get",
            [](Session& s, nb::handle name, nb::dict key) {
                return with_arguments(
                    {}, key, [&](const Arguments& given) { return s.writer.get(name, given); });
            },
            nb::arg().none(), nb::arg())
        .def(
            "write_many",
            [](Session& s, int verb, nb::handle name, nb::handle rows, size_t large,
               nb::handle repeats) {
                return s.writer.write_many(Verb(verb), name, rows, large, repeats);
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none())
        .def("post", [](Session& s, nb::handle name) { s.writer.post(name); })
        .def("take_posted", [](Session& s) { return s.writer.take_posted(); })
        .def("pack", [](Session& s, int verb, nb::handle name,
                        nb::handle rows) { return s.writer.pack(Verb(verb), name, rows); })
        .def_prop_ro("outbox", [](Session& s) -> Outbox& { return s.writer.outbox; })
        .def("perform", [](Session& s, nb::object action) {
            nb::object result;
            s.write([&] { result = action(); }, [&] { return action; });
            return result;
        });
}

void bind_watchers(nb::class_<Session>& session) {
    session
        .def("enforce",
             [](Session& s, nb::object owner, size_t gauge) {
                 Kernel::Visit state(s.kernel);
                 return s.watchers.add({0, owner, &state->network.at(gauge)});
             })
        .def(
            "subscribe",
            [](Session& s, nb::object owner, size_t gauge, std::optional<size_t> feed,
               nb::tuple names, size_t limit, nb::object call, nb::object describe) {
                Kernel::Visit state(s.kernel);
                return s.watchers.add({0, owner, &state->network.at(gauge), call, describe,
                                       feed ? &state->network.at(*feed) : nullptr, names, limit});
            },
            nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg())
        .def("unwatch", [](Session& s, uint64_t number) { s.watchers.remove(number); })
        .def("retrace",
             [](Session& s, uint64_t number, nb::handle there) {
                 if (Watcher* watcher = s.watchers.find(number))
                     s.watchers.retrace(*watcher, there);
             })
        .def("divert",
             [](Session& s, uint64_t number, bool is_diverted) {
                 if (Watcher* watcher = s.watchers.find(number)) watcher->is_diverted = is_diverted;
             })
        .def("reported",
             [](Session& s, uint64_t number) {
                 Watcher* watcher = s.watchers.find(number);
                 return from_weight(watcher ? watcher->count : Weight(0));
             })
        .def("stir",
             [](Session& s, const std::vector<uint32_t>& tables) {
                 for (uint32_t table : tables) s.watchers.stir(table);
             })
        .def("report", [](Session& s, uint64_t number) {
            Watcher* watcher = s.watchers.find(number);
            nb::object change = watcher ? s.watchers.report(*watcher) : nb::object();
            return change.is_valid() ? change : nb::none();
        });
}

}  // namespace

void bind_session(nb::module_& module) {
    nb::class_<Outbox>(module, "Outbox")
        .def_rw("send", &Outbox::send)
        .def_rw("capacity", &Outbox::capacity)
        .def_rw("is_awaited", &Outbox::is_awaited);
    nb::class_<Session> session(module, "Session", traversable<Session>());
    bind_transactions(session);
    bind_writes(session);
    bind_watchers(session);

    bind_attached<Transaction>(module, "Transaction")
        .def("__enter__", [](Transaction& block) { block.session.begin(); })
        .def("__exit__", [](Transaction& block, nb::args exception) {
            exception[0].is_none() ? block.session.commit() : block.session.rollback();
        });
    bind_attached<Reading>(module, "Reading")
        .def("__enter__", [](Reading& block) { block.session.lock_to_read(false); })
        .def("__exit__", [](Reading& block, nb::args) { block.session.unlock(); });
    bind_attached<Locked>(module, "Locked")
        .def("__enter__", [](Locked& block) { block.session.lock(); })
        .def("__exit__", [](Locked& block, nb::args) { block.session.unlock(); });
    bind_attached<Dial>(module, "Dial").def_rw("truth", &Dial::truth).def_rw("count", &Dial::count);
}

}  // namespace fologic
