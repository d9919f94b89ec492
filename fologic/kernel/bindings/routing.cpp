#include "bindings/routing.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/kernel.hpp"
#include "routing/router.hpp"
#include "tables/fingerprint.hpp"

namespace fologic {

namespace {

/// The kernel lends its knowledge of which values are equal.
template <auto method, class... Rest>
auto with_values(const Router& router, Kernel& kernel, const Chunk& chunk, Rest... rest) {
    return (router.*method)(Kernel::Visit(kernel)->values, chunk, rest...);
}

}  // namespace

void bind_routing(nb::module_& module) {
    module.def("surely_differ", [](Kernel& kernel, const Chunk& chunk, const Columns& columns) {
        return surely_differ(Kernel::Visit(kernel)->values, chunk, columns);
    });
    nb::class_<Router>(module, "Router")
        .def(nb::init<const std::vector<Router::Way>&, uint32_t, bool>())
        .def("deal", &with_values<&Router::deal>)
        .def("own", &with_values<&Router::own, uint32_t>)
        .def("absent", &with_values<&Router::absent, uint32_t>)
        .def_static(
            "coordinate",
            [](Kernel& kernel, nb::handle value, uint32_t side, uint32_t share) {
                return coordinate(Kernel::Visit(kernel)->values.fingerprint(value), side, share);
            },
            nb::arg(), nb::arg().none(), nb::arg(), nb::arg());
}

}  // namespace fologic
