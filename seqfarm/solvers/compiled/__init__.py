"""The ground that compiled kernels stand on: the JIT and its cache, SIMD lanes, and the FFT."""
