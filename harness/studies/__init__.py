"""Measurements on coupled paths. A study measures; `harness.checks` judges."""
