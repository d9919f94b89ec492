"""Random joins that are larger and denser than the random formulas, and their plans."""

ARITIES = {"P": 1, "E": 2, "F": 2, "S": 2, "K": 2, "T": 3}
OPTIONS = {"S": {"symmetric": True}, "K": {"key": ["c1"]}}


def declare_relations(target):
    for name, arity in ARITIES.items():
        target.declare(name, arity, **OPTIONS.get(name, {}))


def random_join(rng):
    def atom(variables):
        name = rng.choice("PEEFSSKT")
        return name, [rng.choice(variables) for _ in range(ARITIES[name])]

    present = [atom("abcde"[: rng.randint(3, 5)]) for _ in range(rng.randint(2, 6))]
    used = sorted({variable for _, variables in present for variable in variables})
    parts = [f"{name}({', '.join(variables)})" for name, variables in present]
    for _ in range(rng.randint(0, 2)):
        name, variables = atom(used)
        parts.append(f"not {name}({', '.join(variables)})")
    parts += [f"{rng.choice(used)} != {rng.choice(used)}" for _ in range(rng.randint(0, 2))]
    return " and ".join(parts)


def change_every_plan(db):
    with db._engine.session:
        core = db._engine.session.core
        for pattern, contest in list(core.contests.items()):
            is_direct = contest.leader.plan is pattern.direct
            other = pattern.augmented(60) if is_direct else pattern.direct
            if other and pattern in core.contests and not contest.rival:
                core.acquire(other)
                core._promote(pattern, contest, core._runner(pattern, other))
