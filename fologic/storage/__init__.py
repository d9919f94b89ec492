"""A database on disk: the `keeper` adds each commit to a `file`, as `blocks` of rows.

The `catalog` has all else. The `codec` is for parameters and the rows of version 1.
`forks` guards the connections. `replacing` makes a saved copy appear in one step.
"""
