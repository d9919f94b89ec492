"""Oversized expressions, aggregates and patterns are answered, or refused with nothing lost."""

import subprocess
import sys
from decimal import Decimal

import pytest

import fologic
from fologic import FormulaError, LimitError

pytestmark = pytest.mark.filterwarnings("ignore::fologic.FologicWarning")


def nested(depth, form, inner):
    for level in range(depth):
        inner = form.format(inner, level)
    return inner


def chain(length, step, first="R(x0, _)"):
    return first + "".join(f" and x{i + 1} = {step.format(f'x{i}')}" for i in range(length))


def matching(regex):
    return f'R(_, s) and s matches "{regex}"'


@pytest.fixture
def db():
    db = fologic.Database()
    db.execute('relation R(a, b)\n+R(1, "a")')
    return db


#: Whatever the rows are.
TOO_LARGE = [
    ("200 aggregates", "v = " + nested(24, "avg({0} for R(a{1}, _))", "1")),
    ("200 aggregates", " and ".join(f"count(R({i}, _)) < 2" for i in range(201))),
    ("nested at most 100", "v = " + nested(101, "sum({0} for R(a{1}, _))", "1")),
    ("64 values", chain(65, "{0} + 1")),
    ("64 values", "R(a, _)" + "".join(f" and not R(a + {i}, _)" for i in range(65))),
    ("100,000 digits", "R(a, _) and a < " + nested(6, "({0} * {0})", "7e3999")),
    ("100,000 digits", f"R(a, _) and v = round(0.{'7' * 200_000}, a)"),
    ("interval.*10,000", f'v = interval "{"1 day " * 2000}"'),
    ("like.*100,000", f'R(_, s) and s like "{"%a" * 50_001}"'),
    ("10,000 characters", matching("a?" * 5001)),
    ("10,000 characters", matching("a{0,1000}" * 10)),
    ("1,000 times", matching("a{1001}")),
    ("1,000 times", matching("(a{40}){40}")),
    ("8 MB", matching(r"\pL{1000}")),
]

#: With the row R(7, "aaaaaaaaa") only.
GROWING = [
    ("exponent", chain(20, "{0} * {0}")),
    ("100,000 digits", "R(a, _) and b = power(a, 300) and " + nested(9, "({0} * {0})", "b") + "<2"),
    ("characters", chain(4, 'replace({0}, "a", {0})', "R(_, x0)")),
]


@pytest.mark.parametrize(("limit", "formula"), TOO_LARGE, ids=[name for name, _ in TOO_LARGE])
def test_a_formula_is_refused_by_name(db, limit, formula):
    for use in db.ask, db.register:
        with pytest.raises(LimitError, match=limit):
            use(formula)
    assert db.stats()["views"] == 0


@pytest.mark.parametrize(("limit", "formula"), GROWING, ids=[name for name, _ in GROWING])
def test_a_row_that_passes_a_limit_is_undone(db, tmp_path, limit, formula):
    query = db.register(formula)
    (path := tmp_path / "R.csv").write_text("a,b\n0,b\n7,aaaaaaaaa\n")
    with pytest.raises(LimitError, match=limit):
        db.load(path)
    with pytest.raises(LimitError, match=limit), db.transaction():
        db.insert("R", 0, "b")
        db.insert("R", 7, "aaaaaaaaa")
    assert list(db.rows("R")) == [(1, "a")] and query.count == 1
    assert db.insert("R", 0, "b") and query.count == 2


def test_a_huge_file_is_not_included(db, tmp_path):
    with open(path := tmp_path / "huge.fo", "w") as file:
        file.truncate(2**26 + 1)
    with pytest.raises(LimitError, match=r"67,108,864 bytes in all.*huge\.fo"):
        db.execute(f'+R(2, "b")\ninclude "{path.as_posix()}"')
    assert db.relations["R"].size == 1


def test_not_all_braces_are_too_many_repetitions(db):
    assert db.ask(matching(r"\x{10000}|a{1,1000}")).holds
    with pytest.raises(FormulaError, match="not a regular expression"):
        db.ask(matching("a{3,2}"))


@pytest.mark.parametrize("number", ["1e-4000", "1.5e-4000"])
def test_a_sum_reaches_the_least_exponent(db, number):
    query = db.register("v = sum(a for R(a, null))")
    db.insert("R", Decimal(number), None)
    assert query.witness() == {"v": Decimal(number)}
    db.delete("R", Decimal(number), None)
    assert query.witness() == {"v": 0}


def test_a_value_may_be_computed_through_a_long_chain_of_defines(db):
    db.define("D0(x) := R(x, _)")
    for n in range(340):
        db.define(f"D{n + 1}(y) := D{n}(x) and y = abs(x)")
    assert db.ask("D340(x) and x > 0").sample == [{"x": 1}]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_texts_that_exhaust_the_memory_are_a_limit_error():
    program = """if True:
        import fologic, resource
        db = fologic.Database()
        db.declare("R", 1)
        query = db.register("R(s) and v = least(" + 'concat(s, "x"), ' * 100 + "s)")
        size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (size + 2**27,) * 2)
        try:
            db.insert("R", "a" * 2**23)
        except fologic.LimitError as error:
            print(error, db.insert("R", "b"), query.count)
    """
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "there is not enough memory to compute least(a, b, ...) True 1\n"
