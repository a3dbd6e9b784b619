"""States, units and policies as plain values. Nothing here compiles or simulates."""
