"""A database on disk: the `keeper` writes each commit to a `file`, in the `codec`."""
