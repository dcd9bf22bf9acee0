"""The generalized exponential workload, written two ways without jaxpred."""
