"""Stating what to optimise, and holding the answer: the part that no method has a hand in."""
