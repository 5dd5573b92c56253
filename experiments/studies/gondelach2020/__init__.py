"""Gondelach and Linares (2020): a reduced model, estimated from element sets."""
