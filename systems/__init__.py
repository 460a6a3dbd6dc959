"""Wiring components together, and flattening them to one model."""

from .system import System

__all__ = ["System"]
