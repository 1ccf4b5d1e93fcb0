"""Decision diagrams on compiled kernels: binary ones for functions, zero-suppressed ones for sets."""
