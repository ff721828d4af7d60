"""Pressures as `gmx energy` writes them."""

import numpy as np


def write_xvg(path, pressures, interval=0.002):
    """`pressures` are xy, xz and yz in bar. yx is written too, as a copy of xy."""
    legends = [f'@ s{i} legend "Pres-{name}"' for i, name in enumerate(("XY", "XZ", "YX", "YZ"))]
    header = ["# made for a test", '@ xaxis label "Time (ps)"', '@ yaxis label "(bar)"', *legends]
    rows = np.column_stack([interval * np.arange(len(pressures)), pressures[:, [0, 1, 0, 2]]])
    np.savetxt(path, rows, fmt="%12.6f", header="\n".join(header), comments="")
    return path
