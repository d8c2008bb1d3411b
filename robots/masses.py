"""Making a model's masses fit for physics, and saying what that took."""

import math
from dataclasses import replace

import numpy as np

from cliklab.core.geometry.inertia import rod
from cliklab.robots.tree import Tree

_ROD_DENSITY = 4.0  # kg/m, for a link whose mass is not given
_ROD_RADIUS = 0.03  # m
_LEAST_MASS = 0.1  # kg
_LEAST_GYRATION = 1e-3  # m: no moment is below that of the whole mass at this radius


def with_usable_masses(bodies: Tree, floating: bool = False) -> Tree:
    """Give every moving body of a welded tree a mass and a tensor that a real body can have.

    A body with no mass and no length is left almost massless: it is the cross between two joint axes.
    """
    links = dict(bodies.links)
    assumed, repaired = [], []
    for name in bodies.link_order if floating else bodies.link_order[1:]:
        link = links[name]
        inertia = link.inertia
        if not inertia.mass:
            ends = [other.origin[:3, 3] for other in bodies.joints if other.parent == link.name]
            end = max(ends, key=lambda point: float(point @ point), default=np.zeros(3))
            mass = max(_ROD_DENSITY * float(np.linalg.norm(end)), 1e-3 if ends else _LEAST_MASS)
            inertia = rod(mass, np.zeros(3), end, _ROD_RADIUS)
            assumed.append(f"{link.name} {mass:.2g} kg")
        elif not inertia.is_physical() or not inertia.tensor.any():
            repaired.append(link.name)
        links[link.name] = replace(link, inertia=inertia.physical(floor=inertia.mass * _LEAST_GYRATION**2))
    caveats = list(bodies.caveats)
    if assumed:
        caveats.append(f"moving links with no mass are simulated as rods: {', '.join(assumed)}.")
    if repaired:
        caveats.append(
            f"no real body has the inertia of {', '.join(repaired)}; the nearest possible one is simulated."
        )
    if unlimited := [joint.name for joint in bodies.joints if math.isinf(joint.effort) and joint.driven]:
        caveats.append(f"no effort limit is given for {', '.join(unlimited)}, so none is in force.")
    if unlimited := [joint.name for joint in bodies.joints if math.isinf(joint.speed) and joint.driven]:
        caveats.append(f"no speed limit is given for {', '.join(unlimited)}, so none is checked.")
    return replace(bodies, links=links, caveats=tuple(caveats))
