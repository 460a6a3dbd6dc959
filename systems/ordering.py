"""Graph algorithms on plain indices: groups, matching and strongly connected parts."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

Item = TypeVar("Item", bound=Hashable)


def groups(items: Iterable[Item], links: Iterable[Sequence[Item]]) -> list[list[Item]]:
    """The items, gathered wherever a link joins them. Their order is kept."""
    leader = {item: item for item in items}

    def find(item: Item) -> Item:
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    for link in links:
        for item in link[1:]:
            leader[find(item)] = find(link[0])
    found: dict[Item, list[Item]] = {}
    for item in leader:
        found.setdefault(find(item), []).append(item)
    return list(found.values())


def match(incidence: Sequence[Sequence[int]], order: Iterable[int]) -> dict[int, int]:
    """A largest matching, as unknown -> equation. Equations early in `order` are never left out
    in favour of later ones.
    """
    equation_of: dict[int, int] = {}
    unknown_of: dict[int, int] = {}
    for first in order:
        reached_from: dict[int, int] = {}
        queue, spare = deque([first]), None
        while queue and spare is None:
            equation = queue.popleft()
            for unknown in incidence[equation]:
                if unknown not in reached_from:
                    reached_from[unknown] = equation
                    if unknown not in equation_of:
                        spare = unknown
                        break
                    queue.append(equation_of[unknown])
        while spare is not None:
            equation = equation_of[spare] = reached_from[spare]
            unknown_of[equation], spare = spare, unknown_of.get(equation)
    return equation_of


def strong_parts(needs: Sequence[Sequence[int]]) -> list[list[int]]:
    """Strongly connected parts (Tarjan, 1972), each after the parts that it needs."""
    done = len(needs) + 1
    number, lowest = [0] * len(needs), [0] * len(needs)
    parts: list[list[int]] = []
    stack: list[int] = []
    for root in range(len(needs)):
        path = [] if number[root] else [(root, iter(needs[root]))]
        while path:
            node, remaining = path[-1]
            if not number[node]:
                stack.append(node)
                number[node] = lowest[node] = len(stack)
            for other in remaining:
                if not number[other]:
                    path.append((other, iter(needs[other])))
                    break
                lowest[node] = min(lowest[node], number[other])
            else:
                path.pop()
                if lowest[node] == number[node]:
                    parts.append(sorted(stack[number[node] - 1 :]))
                    del stack[number[node] - 1 :]
                    for member in parts[-1]:
                        number[member] = done
                elif path:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])
    return parts
