"""Times fologic against hand-written peers. Run `python -m benchmarks --help`.

A *workload* is some data and an endless stream of updates. A *contender* is a generator function:
given the stream, it sets itself up, yields its count, and yields it again after each update. So the
harness times every contender by the same loop, and checks all their counts against ours.

To add a workload, write a module in `workloads/` with a `cells` function and list it there.
"""
