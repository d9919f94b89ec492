"""A long run of the engine against the brute-force model: `make differential`.

A trial is one new database, a formula or two, and random walks over a few rows at a time. The model
is slow, so its answer for each state is remembered. The engine reaches that state by many paths.

    scenes.py      formulas, with data that suits them
    states.py      the model's states and answers
    trials.py      the steps of a trial, from a seed
    referee.py     takes a step on both sides, and compares
    constructs.py  what a run must cover, and its report
    failures.py    from a failed trial to a short script
"""
