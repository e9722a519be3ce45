"""A convex combination of two families.

Its coordinates end with the asinh of each component's mode of y, and the logit of the second's share of the
claims above the smallest deductible. The ground-up share may be anything when a component lies mostly below
the deductible, so a prior on that would not be weak.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import scipy
from scipy import linalg
from scipy.special import logit

from bayesloss.common.errors import InputError
from bayesloss.common.notes import Note
from bayesloss.common.types import Floats, Numbers
from bayesloss.engine.ops import vocabulary as v
from bayesloss.engine.ops.operand import Condition, Operand
from bayesloss.severity.constructions.base import Coordinate, Form, Guide, Model
from bayesloss.severity.constructions.handles import Handle, shifting
from bayesloss.severity.constructions.single import Single
from bayesloss.severity.constructions.splice import TAME
from bayesloss.severity.families.parameters import Given
from bayesloss.severity.families.pieces import Pieces, Side, mixture
from bayesloss.severity.notes import note

_STARTS = 64
UNUSED = 40.0  # The logit of a share so small that its component costs nothing, whatever n.


def contrasts(count: int) -> Floats:
    """Each column's part in the log shares. The first is the logit of the second's share of the first two."""
    later = np.arange(1, count)
    columns = np.eye(count, count - 1, -1) * later - np.tri(count - 1, count).T
    return columns / np.sqrt(2 * later * (later + 1))


def _share(given: Given[Operand]) -> Operand:
    assert given.share is not None, "The form has been checked."
    return given.share


class Mixture(Model):
    kind, title, pattern = "mixture", "mixtures", "mixture:A:B"
    labels, parts = ("first_", "second_"), ("the first component", "the second component")
    slots, moving_slots = ("ceiling", "floor", "logit_share"), ("logit_share",)
    checks, is_symmetric = ("edge", "unused", "spike", "component_ties"), True

    def cautions(self) -> Iterator[Note]:
        if any(row.has_edge for row in self.families):
            yield note("edge_in_mixture", model=self.name)

    def placing(self) -> list[Coordinate]:
        places = [Coordinate(f"{label}location", "place", side) for side, label in enumerate(self.labels)]
        return [*places, *(Coordinate(name, name, reach=UNUSED) for name in self.moving_slots)]

    @staticmethod
    def from_slots(sides: Sequence[Side[Operand]], *own: Operand) -> Pieces[Operand]:
        ceiling, floor, logit_share = own
        first, second = (side.at_mode(ceiling) for side in sides)
        unseen = first.log_probability(floor) - second.log_probability(floor)
        return mixture(first, second, logit_share + unseen)

    def mirrors(self) -> list[Floats]:
        """Components of one family can change places."""
        count, found = len(self.families), []
        *shapes, placing = self.split(np.arange(self.k))
        for order in map(list, list(permutations(range(count)))[1:]):
            if all(self.families[i] is row for i, row in zip(order, self.families, strict=True)):
                moved = np.concatenate([*(shapes[i] for i in order), placing[order]])
                of_shares = 2 * contrasts(count).T @ contrasts(count)[order]
                found.append(linalg.block_diag(np.eye(len(moved))[moved], of_shares))
        return found

    def component_modes(self, x: Floats) -> Floats:
        count = len(self.families)
        return np.sinh(x[..., 1 - 2 * count : 1 - count].clip(-20, 20))

    def _scattered(self, guide: Guide) -> Floats:
        """The components take turns to be the bulk: 0.45 to 1.5 times as wide as the claims, and among them.

        The other is anywhere, from 0.06 to 2.2 times as wide, with a share from 0.5% to 60%.
        """
        u, (one, two), swap = guide.uniforms(_STARTS), self.families, np.arange(_STARTS) % 2 == 1
        widths = guide.spread * np.exp([1.2 * u[0] - 0.8, 3.6 * u[1] - 2.8])
        modes = np.array([guide.quantile(0.1 + 0.7 * u[2]), guide.anywhere(u[3])])
        widths, modes = np.where(swap, widths[::-1], widths), np.where(swap, modes[::-1], modes)
        share = logit(0.6 * u[10] ** 1.5 + 0.005) * np.where(swap, -1, 1)
        shapes = *guide.shapes(one, widths[0], u[4:]), *guide.shapes(two, widths[1], u[7:])
        return np.column_stack([*shapes, guide.place(one, modes[0]), guide.place(two, modes[1]), share])

    def _with_bump(self, guide: Guide, bulk: int) -> Floats:
        """One family's own fit, and a small component where that fit is short of density."""
        x, other = guide.singles[bulk], self.families[1 - bulk]
        centre, width, share = guide.bumps(Single((self.families[bulk],)), x)
        ones = np.ones_like(width)
        own, added = np.outer(x[:-1], ones), guide.shapes(other, width, np.full((3, len(width)), 0.5))
        own_place, added_place = x[-1] * ones, guide.place(other, centre)
        if bulk == 0:
            return np.column_stack([*own, *added, own_place, added_place, logit(share)])
        return np.column_stack([*added, *own, added_place, own_place, -logit(share)])

    def starts(self, guide: Guide) -> Floats:
        (one, two), scattered = guide.singles, self._scattered(guide)
        shapes, places = np.r_[one[:-1], two[:-1]], np.r_[one[-1], two[-1]]
        alone = [np.r_[shapes, places, share] for share in (1 - UNUSED, UNUSED - 1)]
        apart = np.add(places, [-0.1, 0.1]).clip(-2, 2)  # Or the two would move as one.
        together = [np.r_[shapes.clip(*TAME), apart, share] for share in (-3, 0, 3)]
        blocks = [scattered, *alone, *together, self._with_bump(guide, 0), self._with_bump(guide, 1)]
        if guide.floor > -np.inf:
            # The same mixtures, with each share taken for one of all losses, seen or not.
            first, second = guide.pieces(scattered)
            shares = np.nan_to_num(2 * scattered[:, -1] - (second.log_weight - first.log_weight))
            blocks.append(np.column_stack([scattered[:, :-1], shares.clip(-10, 10)]))
        return np.vstack(blocks)

    def share_handles(self) -> list[Handle]:
        return [shifting("share", "logit_share")] if len(self.families) == 2 else []

    def forms(self) -> tuple[list[Form], str]:
        return [((True, True), ["share"])], "both families' parameters and a share"

    def settled(self, given: Given) -> Given:
        # The rest may be all that lies above a deductible, so it must have its digits.
        if np.any(np.abs(1 - _share(super().settled(given))) < 1e-10):
            raise InputError(
                "A share within 1e-10 of 1 has lost the digits of the other family's share. "
                "Name the families in the other order, and give that small share."
            )
        return given

    def assemble(self, given: Given[Operand]) -> Pieces[Operand]:
        odds = v.log(_share(given)) - v.log1p(-_share(given))
        return mixture(given.piece(0), given.piece(1), -odds if given.is_swapped else odds)

    def conditions(self, given: Given[Operand], built: Pieces[Operand]) -> Iterator[tuple[str, Condition]]:
        yield "the share must lie strictly between 0 and 1", (_share(given) > 0) & (_share(given) < 1)

    def peak(self, pieces: Pieces, floor: float) -> float:
        """It lies between the components' modes, and may be a narrow one by any of them."""
        low, *inner, high = sorted(max(float(piece.peak()), floor) for piece in pieces)
        if low == high:
            return low

        def depth(y: Numbers) -> Numbers:
            return y - pieces.log_density(y)

        start = max(low, min(high, 0.0) - 700)
        near = np.geomspace(1e-9, high - start, 400)
        grid = np.unique(np.add.outer([start, *inner, high], np.r_[0, near, -near]).clip(start, high))
        best = int(np.argmin(depth(grid)))
        if low == -np.inf and depth(start) <= depth(grid[best]) + 1e-9:
            return low
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = scipy.optimize.minimize_scalar(depth, bounds=around, options={"xatol": 1e-12})
        return min(found.x, grid[best], key=depth)
