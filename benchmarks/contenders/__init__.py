"""The contenders that serve many workloads. Hand-written Python lives beside its workload."""
