"""Whether two rectangles overlap."""

from ...model.kernels import inner_kernel, kernel
from .records import Record

SSAM_CLEARANCE = 5.0  # in the file's unit: vehicles further apart in height pass over each other
CLEARANCE = 3.0  # m, the same outside SSAM's exact mode: less than any bridge, more than any slope
_TOUCH = 1e-9  # m, so that rounding does not part footprints that touch


@kernel
def overlap(a: Record, b: Record, exact: bool) -> bool:
    """Two rectangles overlap unless one of their four axes separates them. SSAM also wants two sides to meet."""
    dx, dy = b.x - a.x, b.y - a.y
    cos, sin = abs(a.east * b.east + a.north * b.north), abs(a.east * b.north - a.north * b.east)
    return bool(
        abs(dx * a.east + dy * a.north) <= a.half_length + b.half_length * cos + b.half_width * sin + _TOUCH
        and abs(dy * a.east - dx * a.north) <= a.half_width + b.half_length * sin + b.half_width * cos + _TOUCH
        and abs(dx * b.east + dy * b.north) <= b.half_length + a.half_length * cos + a.half_width * sin + _TOUCH
        and abs(dy * b.east - dx * b.north) <= b.half_width + a.half_length * sin + a.half_width * cos + _TOUCH
        and abs(a.z - b.z) <= (SSAM_CLEARANCE if exact else CLEARANCE)
        and (not exact or _sides_meet(a, b))
    )


@inner_kernel
def _sides_meet(a: Record, b: Record) -> bool:
    for side in range(4):
        (px, py), (end_x, end_y) = _corner(a, side), _corner(a, side + 1)
        ux, uy = end_x - px, end_y - py
        for other in range(4):
            (qx, qy), (end_x, end_y) = _corner(b, other), _corner(b, other + 1)
            vx, vy = end_x - qx, end_y - qy
            cross = ux * vy - uy * vx
            dx, dy = qx - px, qy - py
            along_a = (dx * vy - dy * vx) / cross
            along_b = (dx * uy - dy * ux) / cross
            if -_TOUCH <= along_a <= 1 + _TOUCH and -_TOUCH <= along_b <= 1 + _TOUCH:  # never for parallel sides
                return True
    return False


@inner_kernel
def _corner(record: Record, number: int) -> tuple[float, float]:
    ahead = record.half_length if number % 4 < 2 else -record.half_length
    left = record.half_width if (number + 1) % 4 < 2 else -record.half_width
    return record.x + ahead * record.east - left * record.north, record.y + ahead * record.north + left * record.east
