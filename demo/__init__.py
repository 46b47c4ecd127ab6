"""The page of sounds that `make demo` writes. It runs Pd with the tests' harness, so tests/pd must be on the path."""
