"""A slow, plain closed loop, written from docs/equations.md and docs/guides/rules.md.

It runs one replicate at a time and imports nothing from the product. It reads the input fields of
a stock and a procedure, and is handed standard normal draws.
"""
