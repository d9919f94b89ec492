#include "columns/buffers.hpp"

#include <algorithm>
#include <cstring>

namespace fologic {

namespace {

using Numbers = std::vector<int64_t>;

std::string_view bytes_of(nb::handle buffer) {
    nb::bytes bytes = nb::cast<nb::bytes>(buffer);
    return {bytes.c_str(), bytes.size()};
}

/// Calls `act` with a zero of the unsigned type that has so many bytes.
template <class Act>
void with_width(size_t bytes, Act act) {
    if (bytes == 1) act(uint8_t{});
    else if (bytes == 2) act(uint16_t{});
    else if (bytes == 4) act(uint32_t{});
    else if (bytes == 8) act(uint64_t{});
    else if (bytes) throw std::logic_error("not a number for each row");
}

template <class Number>
nb::tuple narrowed(size_t rows, Number number) {
    int64_t least = rows ? number(0) : 0, most = least;
    for (size_t row = 0; row < rows; ++row)
        least = std::min<int64_t>(least, number(row)), most = std::max<int64_t>(most, number(row));
    uint64_t span = uint64_t(most) - uint64_t(least);
    size_t width = span >> 32 ? 8 : span >> 16 ? 4 : span >> 8 ? 2 : span != 0;
    nb::bytes buffer(static_cast<const void*>(nullptr), rows * width);
    char* start = PyBytes_AS_STRING(buffer.ptr());
    with_width(width, [&](auto distance) {
        for (size_t row = 0; row < rows; ++row) {
            distance = decltype(distance)(uint64_t(number(row)) - uint64_t(least));
            std::memcpy(start + row * width, &distance, sizeof distance);
        }
    });
    return nb::make_tuple(least, buffer);
}

Numbers widened(size_t rows, const nb::object& given) {
    Numbers numbers(rows, nb::cast<int64_t>(given[0]));
    std::string_view buffer = bytes_of(given[1]);
    with_width(rows ? buffer.size() / rows : 0, [&](auto distance) {
        for (size_t row = 0; row < rows; ++row) {
            std::memcpy(&distance, &buffer[row * sizeof distance], sizeof distance);
            numbers[row] = int64_t(uint64_t(numbers[row]) + distance);
        }
    });
    return numbers;
}

nb::tuple column_to_buffers(const Column& column) {
    Numbers bits(column.size());
    std::string texts;
    nb::list objects;
    for (size_t row = 0; row < column.size(); ++row) {
        const Cell& cell = column[row];
        bits[row] = cell.bits;
        if (cell.tag == Cell::Tag::text)
            bits[row] = int64_t(texts.append(column.text(cell)).size());
        if (cell.tag == Cell::Tag::object) objects.append(column.held(cell));
    }
    auto kind = [&](size_t row) { return int(column[row].tag) | column[row].places << 4; };
    return nb::make_tuple(narrowed(bits.size(), kind),
                          narrowed(bits.size(), [&](size_t row) { return bits[row]; }),
                          nb::bytes(texts.data(), texts.size()), objects);
}

Column column_from_buffers(size_t rows, nb::handle buffers) {
    Numbers kinds = widened(rows, buffers[0]), bits = widened(rows, buffers[1]);
    std::string_view texts = bytes_of(buffers[2]);
    nb::object objects = buffers[3];
    Column column;
    column.reserve(rows);
    for (size_t row = 0, start = 0, object = 0; row < rows; ++row) {
        Cell cell = Cell::of(Cell::Tag(kinds[row] & 15), bits[row], uint8_t(kinds[row] >> 4));
        if (size_t end = size_t(cell.bits); cell.tag == Cell::Tag::text)
            cell = column.keep(texts.substr(start, end - start)), start = end;
        else if (cell.tag >= Cell::Tag::object) cell = column.keep(nb::object(objects[object++]));
        column.add(cell);
    }
    return column;
}

}  // namespace

nb::tuple to_buffers(const Chunk& chunk) {
    nb::list columns;
    for (const auto& column : chunk.columns) columns.append(column_to_buffers(*column));
    auto mark = [&](size_t row) { return chunk.mark(row).bits; };
    return nb::make_tuple(chunk.size, narrowed(chunk.size, mark), columns);
}

Chunk from_buffers(const nb::tuple& buffers) {
    Chunk chunk{nb::cast<size_t>(buffers[0]), {}};
    Numbers marks = widened(chunk.size, buffers[1]);
    chunk.marks.assign(marks.begin(), marks.end());
    for (nb::handle each : nb::object(buffers[2]))
        chunk.columns.push_back(std::make_shared<Column>(column_from_buffers(chunk.size, each)));
    return chunk;
}

}  // namespace fologic
