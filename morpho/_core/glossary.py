"""The descriptions of the parameters that many functions share; `docs.documented` inserts them."""

GLOSSARY = {
    "image": """
        image : array_like
            An image of any real dtype, in any number of dimensions.
    """,
    "mask_image": """
        image : array_like
            A mask: nonzero pixels are the objects.
    """,
    "label_image": """
        label_image : array_like of int
            The objects' labels, with 0 for the background.
    """,
    "spacing": """
        spacing : float or sequence of float, optional
            The distance between pixels, for all axes or for each.
    """,
    "axes": """
        axes : int or sequence of int, optional
            The spatial axes; by default all. Each slice that they span is processed alone, so
            ``(-2, -1)`` serves a stack of planes. The other arguments speak of these axes only.
    """,
    "periodic": """
        periodic : bool or sequence of bool, optional
            Whether the image wraps around, for all axes or for each. Along such an axis the last
            pixel neighbours the first, as on a globe or in a simulation box. At most 6 axes may.
    """,
    "connectivity": """
        connectivity : int, optional
            Along how many axes at most a step to a neighbour may lead, from 1 to the number of
            dimensions, for which None stands too.
    """,
}
