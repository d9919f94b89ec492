#include "bindings/route.hpp"

#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "searches/search.hpp"

namespace fologic {

namespace {

template <class T>
void read_field(T& target, nb::handle source, const char* name) {
    target = nb::cast<T>(source.attr(name));
}

Step read_step(nb::handle source, const Values& values) {
    Step step;
    step.action = Action(nb::cast<uint8_t>(source.attr("action")));
    if (step.action == Action::test)
        step.condition = compile_condition(source.attr("condition"), values);
    read_field(step.then, source, "then");
    read_field(step.inputs, source, "inputs");
    read_field(step.outputs, source, "outputs");
    read_field(step.wanted, source, "wanted");
    read_field(step.branches, source, "branches");
    read_field(step.tables, source, "tables");
    read_field(step.input_columns, source, "input_columns");
    read_field(step.output_columns, source, "output_columns");
    read_field(step.twins, source, "twins");
    read_field(step.number, source, "number");
    return step;
}

/// It knows its tables by number and holds nothing of a kernel, so it may outlive both.
class NamedRoute {
public:
    NamedRoute(Kernel& kernel, nb::handle source)
        : names_(nb::cast<nb::tuple>(source.attr("names"))) {
        Kernel::Visit state(kernel);
        for (nb::handle step : source.attr("steps"))
            route_.steps.push_back(read_step(step, state->values));
        read_field(route_.start, source, "start");
        read_field(route_.head, source, "head");
        read_field(route_.registers, source, "registers");
        read_field(route_.tables, source, "tables");
    }

    nb::object search(Kernel& kernel, nb::handle given, nb::handle limit) const {
        size_t most = limit.is_none() ? SIZE_MAX : size_t(PyNumber_AsSsize_t(limit.ptr(), nullptr));
        Kernel::Visit state(kernel);
        try {
            Search running(route_, state->network, state->values, state->meter);
            for (nb::handle each : given)
                PyList_CheckExact(each.ptr()) ? running.give_list(each) : running.give(each.ptr());
            KeySet found = running.run();
            nb::list sample;
            for (Slot slot = 0; slot < std::min(found.size(), most); ++slot)
                sample.append(witness(state->values, found.key(slot)));
            return nb::make_tuple(found.size(), sample);
        } catch (const Search::Exhausted&) {
        } catch (const std::bad_alloc&) {
        }
        return nb::none();
    }

private:
    nb::dict witness(const Values& values, const Id* row) const {
        nb::dict result;
        for (nb::handle name : names_) result[name] = values.object(*row++);
        return result;
    }

    Route route_;
    nb::tuple names_;
};

}  // namespace

void bind_route(nb::module_& module, nb::class_<Kernel>& kernel) {
    nb::class_<NamedRoute>(module, "Route")
        .def(nb::init<Kernel&, nb::handle>())
        .def("search", &NamedRoute::search, nb::arg(), nb::arg(), nb::arg().none());
    kernel.def("drop_spares", &Kernel::drop_spares);
}

}  // namespace fologic
