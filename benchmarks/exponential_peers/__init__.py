"""The exponential workload, written three ways without jaxpred."""
