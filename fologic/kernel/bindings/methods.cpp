#include "bindings/shortcut.hpp"

#include <structmember.h>

#include <string_view>

namespace fologic {

namespace {

struct Shortcut {
    PyObject ob_base;
    vectorcallfunc call;
    PyObject* attribute;  // the instance's slot that holds its Kernel or Dial
    PyObject* method;     // to fall back on
    PyObject* dict;
    PyTypeObject* holds;
    PyTypeObject* owner;  // the class of the last instance, and where that has the slot
    Py_ssize_t offset;
};

/// The C++ object in the instance's slot, or null. The instance keeps it alive.
template <class T>
T* subject(Shortcut& shortcut, PyObject* instance) {
    if (Py_TYPE(instance) != shortcut.owner) {
        nb::object slot = nb::getattr(nb::handle(instance).type(), shortcut.attribute, nb::none());
        if (Py_TYPE(slot.ptr()) != &PyMemberDescr_Type) return nullptr;
        shortcut.offset = reinterpret_cast<PyMemberDescrObject*>(slot.ptr())->d_member->offset;
        Py_INCREF(Py_TYPE(instance));
        Py_XDECREF(std::exchange(shortcut.owner, Py_TYPE(instance)));
    }
    PyObject* held =
        *reinterpret_cast<PyObject**>(reinterpret_cast<char*>(instance) + shortcut.offset);
    return held && Py_TYPE(held) == shortcut.holds ? nb::inst_ptr<T>(held) : nullptr;
}

/// `method(self, relation, *values)`
template <bool insert>
PyObject* write(PyObject* self, PyObject* const* arguments, size_t flags, PyObject* keywords) {
    Shortcut& shortcut = *reinterpret_cast<Shortcut*>(self);
    size_t count = size_t(PyVectorcall_NARGS(flags));
    if (Kernel* kernel =
            count >= 2 && !keywords ? subject<Kernel>(shortcut, arguments[0]) : nullptr) {
        try {
            if (auto changed = kernel->try_write(arguments[1], {arguments + 2, count - 2}, insert))
                return PyBool_FromLong(*changed);
        } catch (...) {
            return raise_in_python(std::current_exception()), nullptr;
        }
    }
    return PyObject_Vectorcall(shortcut.method, arguments, flags, keywords);
}

/// `method(self)`
template <bool truth>
PyObject* read(PyObject* self, PyObject* const* arguments, size_t flags, PyObject* keywords) {
    Shortcut& shortcut = *reinterpret_cast<Shortcut*>(self);
    if (Dial* dial =
            PyVectorcall_NARGS(flags) == 1 ? subject<Dial>(shortcut, arguments[0]) : nullptr) {
        auto weight = dial->kernel.try_read(truth ? dial->truth : dial->count);
        if (weight && truth) return PyBool_FromLong(*weight > 0);
        if (weight && *weight == int64_t(*weight)) return PyLong_FromLongLong(int64_t(*weight));
    }
    return PyObject_Vectorcall(shortcut.method, arguments, flags, keywords);
}

PyObject* bind_to(PyObject* self, PyObject* instance, PyObject*) {
    return instance && instance != Py_None ? PyMethod_New(self, instance) : Py_NewRef(self);
}

PyMemberDef members[] = {
    {"__vectorcalloffset__", T_PYSSIZET, offsetof(Shortcut, call), READONLY, nullptr},
    {"__dictoffset__", T_PYSSIZET, offsetof(Shortcut, dict), READONLY, nullptr},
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
PyType_Spec specification = {"fologic.kernel._native.Shortcut", sizeof(Shortcut), 0,
                             Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL |
                                 Py_TPFLAGS_METHOD_DESCRIPTOR | Py_TPFLAGS_IMMUTABLETYPE |
                                 Py_TPFLAGS_DISALLOW_INSTANTIATION,
                             slots};

}  // namespace

void bind_shortcut(nb::module_& module) {
    nb::class_<Dial>(module, "Dial")
        .def(nb::init<Kernel&>(), nb::keep_alive<1, 2>())
        .def_rw("truth", &Dial::truth)
        .def_rw("count", &Dial::count);

    PyObject* type = PyType_FromSpec(&specification);
    if (!type) throw nb::python_error();
    module.def("shortcut", [type](const nb::str& name, nb::object attribute, nb::object method) {
        std::string_view kind = name.c_str();
        bool writes = kind == "insert" || kind == "delete";
        auto* made = reinterpret_cast<Shortcut*>(
            PyType_GenericAlloc(reinterpret_cast<PyTypeObject*>(type), 0));
        if (!made) throw nb::python_error();
        made->call = kind == "insert"  ? write<true>
                     : writes          ? write<false>
                     : kind == "holds" ? read<true>
                                       : read<false>;
        made->attribute = attribute.release().ptr();
        made->method = method.release().ptr();
        made->holds =
            reinterpret_cast<PyTypeObject*>((writes ? nb::type<Kernel>() : nb::type<Dial>()).ptr());
        return nb::borrow(&made->ob_base);
    });
}

}  // namespace fologic
