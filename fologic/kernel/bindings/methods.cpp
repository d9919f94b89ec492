#include "bindings/methods.hpp"

#include <structmember.h>

#include <string_view>

namespace fologic {

namespace {

struct Method {
    PyObject ob_base;
    vectorcallfunc call;
    PyObject* attribute;  // the instance's slot that holds its Session or Dial
    PyObject* written;    // in Python, for an instance whose slot holds none
    PyObject* dict;
    PyTypeObject* holds;
    PyTypeObject* owner;  // the class of the last instance, and where that has the slot
    Py_ssize_t offset;
};

/// False if the class has no such slot.
[[gnu::cold, gnu::noinline]] bool find_slot(Method& method, PyTypeObject* type) {
    nb::object slot = nb::getattr(nb::handle(type), method.attribute, nb::none());
    if (Py_TYPE(slot.ptr()) != &PyMemberDescr_Type) return false;
    method.offset = reinterpret_cast<PyMemberDescrObject*>(slot.ptr())->d_member->offset;
    Py_INCREF(type);
    Py_XDECREF(std::exchange(method.owner, type));
    return true;
}

/// The C++ object in the instance's slot, or null. The instance keeps it alive.
template <class T>
[[gnu::always_inline]] inline T* subject(Method& method, PyObject* instance) {
    if (Py_TYPE(instance) != method.owner && !find_slot(method, Py_TYPE(instance))) return nullptr;
    PyObject* held =
        *reinterpret_cast<PyObject**>(reinterpret_cast<char*>(instance) + method.offset);
    bool fits = held && (Py_TYPE(held) == method.holds || Py_TYPE(held)->tp_base == method.holds);
    return fits ? nb::inst_ptr<T>(held) : nullptr;
}

/// `method(self, relation, *values, **columns)`, by `act(session, relation, arguments)`. One that
/// goes `by_key` takes only names, and has to find a row, which a driver of shards cannot.
template <nb::object (*act)(Session&, nb::handle, const Arguments&), bool by_key = false>
PyObject* on_row(PyObject* self, PyObject* const* arguments, size_t flags, PyObject* keywords) {
    Method& method = *reinterpret_cast<Method*>(self);
    size_t count = size_t(PyVectorcall_NARGS(flags));
    Session* session =
        (by_key ? count == 2 : count >= 2) ? subject<Session>(method, arguments[0]) : nullptr;
    if (!session || (by_key && session->writer.posts()))
        return PyObject_Vectorcall(method.written, arguments, flags, keywords);
    Arguments given{arguments + 2, count - 2};
    if (keywords)
        given.names = &PyTuple_GET_ITEM(keywords, 0), given.named = size_t(Py_SIZE(keywords));
    try {
        return act(*session, arguments[1], given).release().ptr();
    } catch (...) {
        return raise_in_python(std::current_exception()), nullptr;
    }
}

template <Verb verb>
nb::object write_row(Session& session, nb::handle relation, const Arguments& given) {
    bool changed = session.writer.write(verb, relation, given);
    return nb::borrow(session.writer.posts() ? Py_None : changed ? Py_True : Py_False);
}

nb::object get_row(Session& session, nb::handle relation, const Arguments& key) {
    return session.writer.get(relation, key);
}

/// `method(self)`. A number that is not ready to be read is left to Python, and its lock.
template <bool truth>
[[gnu::flatten]] PyObject* read(PyObject* self, PyObject* const* arguments, size_t flags,
                                PyObject* keywords) {
    Method& method = *reinterpret_cast<Method*>(self);
    Dial* dial = PyVectorcall_NARGS(flags) == 1 ? subject<Dial>(method, arguments[0]) : nullptr;
    if (dial && dial->session.can_read_unlocked()) {
        auto weight = dial->session.kernel.try_read(truth ? dial->truth : dial->count);
        if (weight && truth) return PyBool_FromLong(*weight > 0);
        if (weight && *weight == int64_t(*weight)) return PyLong_FromLongLong(int64_t(*weight));
    }
    return PyObject_Vectorcall(method.written, arguments, flags, keywords);
}

const std::map<std::string_view, vectorcallfunc> known = {
    {"insert", on_row<write_row<Verb::insert>>},
    {"delete", on_row<write_row<Verb::erase>>},
    {"update", on_row<write_row<Verb::update>, true>},
    {"get", on_row<get_row, true>},
    {"holds", read<true>},
    {"count", read<false>},
};

/// Makes instances of a frozen dataclass, whose own `__init__` is slow for being frozen.
nb::object maker(nb::type_object type, nb::tuple fields) {
    return nb::cpp_function([type, fields, nothing = nb::tuple()](nb::args values) {
        nb::object made = nb::steal(PyBaseObject_Type.tp_new(
            reinterpret_cast<PyTypeObject*>(type.ptr()), nothing.ptr(), nullptr));
        if (!made.is_valid()) throw nb::python_error();
        for (size_t i = 0; i < std::min(values.size(), fields.size()); ++i)
            if (PyObject_GenericSetAttr(made.ptr(), fields[i].ptr(), values[i].ptr()) != 0)
                throw nb::python_error();
        return made;
    });
}

PyObject* bind_to(PyObject* self, PyObject* instance, PyObject*) {
    return instance && instance != Py_None ? PyMethod_New(self, instance) : Py_NewRef(self);
}

PyMemberDef members[] = {
    {"__vectorcalloffset__", T_PYSSIZET, offsetof(Method, call), READONLY, nullptr},
    {"__dictoffset__", T_PYSSIZET, offsetof(Method, dict), READONLY, nullptr},
    {},
};

PyGetSetDef properties[] = {{"__dict__", PyObject_GenericGetDict, nullptr, nullptr, nullptr}, {}};

PyType_Slot slots[] = {
    {Py_tp_call, reinterpret_cast<void*>(PyVectorcall_Call)},
    {Py_tp_descr_get, reinterpret_cast<void*>(bind_to)},
    {Py_tp_members, members},
    {Py_tp_getset, properties},
    {},
};

// The few instances belong to classes, and are never freed.
PyType_Spec specification = {"fologic.kernel._native.Method", sizeof(Method), 0,
                             Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL |
                                 Py_TPFLAGS_METHOD_DESCRIPTOR | Py_TPFLAGS_IMMUTABLETYPE |
                                 Py_TPFLAGS_DISALLOW_INSTANTIATION,
                             slots};

}  // namespace

void bind_methods(nb::module_& module) {
    module.def("maker", maker);
    PyObject* type = PyType_FromSpec(&specification);
    if (!type) throw nb::python_error();
    module.def("native", [type](const nb::str& name, nb::object attribute, nb::object method) {
        vectorcallfunc call = known.at(name.c_str());
        bool writes = call != read<true> && call != read<false>;
        auto* made = reinterpret_cast<Method*>(
            PyType_GenericAlloc(reinterpret_cast<PyTypeObject*>(type), 0));
        if (!made) throw nb::python_error();
        made->call = call;
        made->attribute = attribute.release().ptr();
        made->written = method.release().ptr();
        made->holds = reinterpret_cast<PyTypeObject*>(
            (writes ? nb::type<Session>() : nb::type<Dial>()).ptr());
        return nb::borrow(&made->ob_base);
    });
}

}  // namespace fologic
