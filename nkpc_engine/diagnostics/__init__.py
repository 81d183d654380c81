"""Tests of a fitted model, and the verdict drawn from them."""
