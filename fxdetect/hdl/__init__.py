"""The Verilog back end: a small core, its generated program, co-simulation and area."""
