"""Plots, diagrams and offline HTML reports."""

from .page import Page

__all__ = ["Page"]
