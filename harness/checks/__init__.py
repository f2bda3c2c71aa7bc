"""Verdicts and assertions."""
