"""Netgen's unstructured meshes, curved and locally refined. `h` is the mesh size."""

from functools import cache

import ngsolve as ng
from netgen import occ


def meshed(shape, h, dim=3, curved=2):
    mesh = ng.Mesh(occ.OCCGeometry(shape, dim=dim).GenerateMesh(maxh=h, curvaturesafety=1))
    return mesh.Curve(curved)


def box(low, high, material="solid"):
    shape = occ.Box(low, high).mat(material)
    shape.faces.name = "wall"
    return shape


@cache
def channel(h, dim=3, curved=2):
    """Schäfer and Turek's channel, three times finer at the cylinder."""
    if dim == 2:
        duct, hole = occ.Rectangle(2.2, 0.41).Face(), occ.Circle((0.2, 0.2), 0.05).Face()
    else:
        duct = occ.Box((0, 0, 0), (2.5, 0.41, 0.41))
        hole = occ.Cylinder((0.5, 0.2, -1), occ.Z, r=0.05, h=2)
    sides, around = (s.edges if dim == 2 else s.faces for s in (duct, hole))
    sides.name, around.name, around.maxh = "wall", "wall", h / 3
    sides.Min(occ.X).name, sides.Max(occ.X).name = "inlet", "outlet"
    return meshed(duct - hole, h, dim, curved)


@cache
def square(h):
    """The unit square, twice as fine at its sides."""
    shape = occ.Rectangle(1, 1).Face()
    sides = shape.edges
    sides.name, sides.maxh = "wall", h / 2
    sides.Max(occ.Y).name, sides.Min(occ.X).name, sides.Max(occ.X).name = "lid", "hot", "cold"
    return meshed(shape, h, 2, 1)


@cache
def ball_in_cube(h, curved=2):
    cube, ball = box((0, 0, 0), (1, 1, 1), "outside"), occ.Sphere((0.5, 0.5, 0.5), 0.2).mat("ball")
    cube.faces.Max(occ.Z).name, ball.faces.name, ball.faces.maxh = "top", "interface", h / 2
    return meshed(occ.Glue([cube - ball, ball]), h, curved=curved)


@cache
def beam(h):
    """10 × 1 × 1, with two bolt holes."""
    shape = box((0, 0, 0), (10, 1, 1))
    shape.faces.Min(occ.X).name, shape.faces.Max(occ.X).name = "clamp", "tip"
    for place in (2, 8):
        shape -= occ.Cylinder((place, -1, 0.5), occ.Y, r=0.25, h=3)
    return meshed(shape, h)


@cache
def two_blocks(h):
    lower, upper = box((0, 0, 0), (2, 1, 0.5), "lower"), box((0, 0, 0.5), (2, 1, 1), "upper")
    lower.faces.Max(occ.Z).name = upper.faces.Min(occ.Z).name = "interface"
    lower.faces.Min(occ.Z).name, upper.faces.Max(occ.Z).name = "bottom", "top"
    upper.faces.Min(occ.X).name, upper.faces.Max(occ.X).name = "inlet", "outlet"
    return meshed(occ.Glue([lower, upper]), h, curved=1)


@cache
def ground(h, width=20, depth=10):
    """In metres, around a well."""
    block = box((0, 0, 0), (width, width, depth))
    block.faces.Min(occ.Z).name, block.faces.Max(occ.Z).name = "bottom", "top"
    block.faces.Min(occ.X).name = "far"
    well = occ.Cylinder((width / 2, width / 2, -1), occ.Z, r=width / 20, h=depth + 2)
    well.faces.name, well.faces.maxh = "well", h / 2
    return meshed(block - well, h, curved=1)
