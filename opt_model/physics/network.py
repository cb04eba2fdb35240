"""The order in which water passes the places of a river system."""

from collections.abc import Collection, Mapping

Links = Mapping[str, Collection[str]]
"""For each place, the places that its water goes straight to."""


def downstream_of(place: str, links: Links) -> set[str]:
    reached: set[str] = set()
    waiting = list(links[place])
    while waiting:
        following = waiting.pop()
        if following not in reached:
            reached.add(following)
            waiting.extend(links[following])
    return reached


def loops(links: Links) -> list[list[str]]:
    """Each set of places whose water comes back to them."""
    reached = {place: downstream_of(place, links) for place in links}
    found: list[list[str]] = []
    for place in links:
        loop = [other for other in links if other in reached[place] and place in reached[other]]
        if loop and loop not in found:
            found.append(loop)
    return found


def upstream_first(links: Links) -> list[str]:
    """The places of a network without loops, each after all that feed it, and otherwise as listed."""
    order: list[str] = []
    waiting = list(links)
    while waiting:
        fed = {following for place in waiting for following in links[place]}
        order.append(next(place for place in waiting if place not in fed))
        waiting.remove(order[-1])
    return order
