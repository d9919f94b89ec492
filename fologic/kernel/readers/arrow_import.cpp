#include "readers/arrow_import.hpp"

#include <charconv>
#include <cmath>
#include <cstring>
#include <utility>

#include "readers/utf8.hpp"
#include "tables/decimals.hpp"

namespace fologic::arrow {

namespace {

using Tag = Cell::Tag;
using Found = std::optional<Cell>;

template <class T>
T load(const void* buffer, int64_t position) {
    T value;
    std::memcpy(&value, static_cast<const char*>(buffer) + position * int64_t(sizeof(T)),
                sizeof(T));
    return value;
}

bool bit(const void* buffer, int64_t position) {
    return load<uint8_t>(buffer, position / 8) >> position % 8 & 1;
}

/// The shortest decimal that gives this float: 0.1, not 0.10000000149. Doubles find it exactly
/// only while they hold the power of ten.
Found shortest_decimal(float narrow) {
    auto shifted = [&](double x, int by) {
        return by < 0 ? x / power_of_ten(-by) : x * power_of_ten(by);
    };
    double wide = narrow, size = std::fabs(wide);
    if (size == 0 || !std::isfinite(size)) return Cell::of(wide);
    if (size < 1e-13 || size > 1e15) return {};
    int exponent = int(std::floor(std::log10(size)));
    for (int digits = 6; digits <= 9; ++digits) {  // fewer than six are these, with zeros
        int places = digits - 1 - exponent;
        double rounded = shifted(std::nearbyint(shifted(wide, places)), -places);
        if (float(rounded) == narrow) return Cell::of(rounded);
    }
    return {};
}

/// From a count of units since 1970. It is cut to microseconds.
Found moment(Tag tag, int64_t count, int64_t nanoseconds_each) {
    constexpr int64_t epoch = days_until(1970, 1, 1) * microseconds_a_day;
    int64_t since = count / 1000 - (count % 1000 < 0);
    if (nanoseconds_each > 1 && __builtin_mul_overflow(count, nanoseconds_each / 1000, &since))
        return {};
    if (__builtin_add_overflow(since, epoch, &since)) return {};
    if (tag == Tag::date) since -= since >= 0 ? since % microseconds_a_day : 0;
    return Cell::of_time(tag, since);
}

Found text(const void* buffer, int64_t start, int64_t end, Column& column) {
    if (start < 0 || end < start) return {};
    if (end == start) return column.keep(std::string_view());
    std::string_view bytes(static_cast<const char*>(buffer) + start, size_t(end - start));
    return is_utf8(bytes) ? Found(column.keep(bytes)) : std::nullopt;
}

bool is_extension(const char* metadata) {
    if (!metadata) return false;
    auto take_size = [&] {
        return size_t(load<int32_t>(std::exchange(metadata, metadata + 4), 0));
    };
    for (size_t texts = 2 * take_size(); texts > 0; --texts) {
        size_t size = take_size();
        if (std::string_view(metadata, size) == "ARROW:extension:name") return true;
        metadata += size;
    }
    return false;
}

/// The cells of one array.
class Cells {
public:
    Cells(const Schema& schema, const Array& array) : array_(array) {
        if (!is_extension(schema.metadata)) choose(schema.format);
        if (schema.dictionary && array.dictionary)
            dictionary_ = std::make_unique<Cells>(*schema.dictionary, *array.dictionary);
    }

    size_t bits = 0;  // of a value, if that is fixed

    bool append_to(Column& column) const {
        if (!is_known()) return false;
        column.reserve(size_t(array_.length));
        for (int64_t row = 0; row < array_.length; ++row) {
            Found cell = at(row, column);
            if (!cell) return false;
            column.add(*cell);
        }
        return true;
    }

private:
    using Read = Found (Cells::*)(int64_t, Column&) const;

    bool is_known() const {
        return is_null_ || (read_ && (!dictionary_ || dictionary_->is_known()));
    }

    Found at(int64_t row, Column& column) const {
        int64_t position = array_.offset + row;
        if (is_null_ || (array_.buffers[0] && !bit(array_.buffers[0], position))) return Cell{};
        Found cell = (this->*read_)(position, column);
        if (!dictionary_ || !cell) return cell;
        if (cell->bits < 0 || cell->bits >= dictionary_->array_.length) return {};
        return dictionary_->at(cell->bits, column);
    }

    void choose(std::string_view format) {
        constexpr int64_t second = 1'000'000'000;
        struct Layout {
            std::string_view format;
            Read read;
            size_t bits;
            int64_t nanoseconds = 0;
        };
        static constexpr Layout layouts[] = {
            {"b", &Cells::boolean, 1},
            {"c", &Cells::integer<int8_t>, 8},
            {"C", &Cells::integer<uint8_t>, 8},
            {"s", &Cells::integer<int16_t>, 16},
            {"S", &Cells::integer<uint16_t>, 16},
            {"i", &Cells::integer<int32_t>, 32},
            {"I", &Cells::integer<uint32_t>, 32},
            {"l", &Cells::integer<int64_t>, 64},
            {"L", &Cells::integer<uint64_t>, 64},
            {"f", &Cells::narrow_real, 32},
            {"g", &Cells::real, 64},
            {"u", &Cells::string<int32_t>, 0},
            {"U", &Cells::string<int64_t>, 0},
            {"vu", &Cells::string_view, 0},
            {"tdD", &Cells::time<int32_t>, 32, 86400 * second},
            {"tdm", &Cells::time<int64_t>, 64, second / 1000},
            {"tss", &Cells::time<int64_t>, 64, second},
            {"tsm", &Cells::time<int64_t>, 64, second / 1000},
            {"tsu", &Cells::time<int64_t>, 64, 1000},
            {"tsn", &Cells::time<int64_t>, 64, 1},
        };
        size_t colon = format.find(':');
        std::string_view name = format.substr(0, colon);
        is_null_ = name == "n";
        if (colon != format.npos) {
            if (name == "d") return choose_decimal(format.substr(colon + 1));
            time_tag_ = colon + 1 < format.size() ? Tag::utc_timestamp : Tag::timestamp;
        }
        for (const Layout& layout : layouts)
            if (layout.format == name)
                read_ = layout.read, bits = layout.bits, nanoseconds_ = layout.nanoseconds;
    }

    /// By its precision, its scale and perhaps its width.
    void choose_decimal(std::string_view parameters) {
        int numbers[] = {0, 0, 128};
        const char *from = parameters.data(), *end = from + parameters.size();
        for (int& number : numbers)
            if (from < end) from = std::from_chars(from + (*from == ','), end, number).ptr;
        auto [precision, scale, width] = numbers;
        if (scale < 0 || scale > 18) return;
        places_ = uint8_t(scale), bits = size_t(width);
        read_ = width == 32 ? &Cells::decimal<int32_t> : &Cells::decimal<int64_t>;
    }

    template <class T>
    T value(int64_t position) const {
        return load<T>(array_.buffers[1], position);
    }

    Found boolean(int64_t position, Column&) const {
        return Cell::of(Tag::boolean, bit(array_.buffers[1], position));
    }

    template <class T>
    Found integer(int64_t position, Column&) const {
        int64_t number = int64_t(value<T>(position));
        if (std::is_unsigned_v<T> && number < 0) return {};
        return Cell::of(Tag::integer, number);
    }

    Found real(int64_t position, Column&) const { return Cell::of(value<double>(position)); }

    Found narrow_real(int64_t position, Column&) const {
        return shortest_decimal(value<float>(position));
    }

    template <class Word>
    Found decimal(int64_t position, Column&) const {
        constexpr int64_t limit = 1'000'000'000'000'000'000;
        int64_t words = int64_t(bits / 8 / sizeof(Word)), digits = value<Word>(position * words);
        for (int64_t i = 1; i < words; ++i)
            if (value<Word>(position * words + i) != -(digits < 0)) return {};
        if (digits <= -limit || digits >= limit) return {};
        return Cell::of(Tag::decimal, digits, places_);
    }

    template <class T>
    Found time(int64_t position, Column&) const {
        return moment(time_tag_, value<T>(position), nanoseconds_);
    }

    template <class Offset>
    Found string(int64_t position, Column& column) const {
        return text(array_.buffers[2], value<Offset>(position), value<Offset>(position + 1),
                    column);
    }

    /// A short text is in the view itself. The last buffer has the sizes of those with longer ones.
    Found string_view(int64_t position, Column& column) const {
        struct View {
            int32_t size, prefix, buffer, offset;
        };
        View view = value<View>(position);
        if (view.size <= 12) return text(&view, 4, 4 + int64_t(view.size), column);
        int64_t end = int64_t(view.offset) + view.size, last = array_.n_buffers - 1;
        if (view.buffer < 0 || view.buffer >= last - 2) return {};
        if (end > load<int64_t>(array_.buffers[last], view.buffer)) return {};
        return text(array_.buffers[2 + view.buffer], view.offset, end, column);
    }

    const Array& array_;
    Read read_ = nullptr;
    bool is_null_ = false;
    Tag time_tag_ = Tag::date;
    int64_t nanoseconds_ = 0;  // in a unit of time
    uint8_t places_ = 0;
    std::unique_ptr<Cells> dictionary_;
};

}  // namespace

std::optional<Column> import_array(const Schema& schema, const Array& array) {
    Column column;
    if (!Cells(schema, array).append_to(column)) return {};
    return column;
}

std::optional<Column> import_stream(Stream& stream) {
    Owned<Schema> schema;
    if (stream.get_schema(&stream, &schema) != 0) return {};
    for (Column column;;) {
        Owned<Array> array;
        if (stream.get_next(&stream, &array) != 0) return {};
        if (!array.release) return column;
        if (!Cells(schema, array).append_to(column)) return {};
    }
}

std::optional<Column> import_buffers(const char* format, size_t size, std::string_view validity,
                                     std::string_view values) {
    const void* buffers[] = {validity.data(), values.data()};
    Schema schema{};
    Array array{};
    schema.format = format;
    array.length = int64_t(size), array.n_buffers = 2, array.buffers = buffers;
    size_t bits = Cells(schema, array).bits;
    if (!bits || validity.size() * 8 < size || values.size() * 8 / bits < size)
        throw std::logic_error("not a value for each row");
    return import_array(schema, array);
}

}  // namespace fologic::arrow
