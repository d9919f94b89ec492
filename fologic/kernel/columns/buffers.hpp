// A chunk as flat buffers, much like Arrow's, in which it goes from one process to another.
#pragma once

#include "columns/column.hpp"

namespace fologic {

/// Its size, its marks, and for each column: the tags with their places, the bits (which for a text
/// tell where it ends), the texts, and a list of the objects.
///
/// A buffer of numbers is their least, and the distance of each from that in 0, 1, 2, 4 or 8 bytes.
nb::tuple to_buffers(const Chunk& chunk);
Chunk from_buffers(const nb::tuple& buffers);

}  // namespace fologic
