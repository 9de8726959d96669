"""What a run gives in place of a solution."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ._arrays import Indices, Reals


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """S x = b: what is left when prescribed and condensed unknowns are eliminated.

    Attributes:
        right_side: b.
        points: For each row, the point at which its unknown is the value of u. For `hho`, unknowns are coefficients.
        data, indices, indptr: S in compressed rows, as SciPy names them.
    """

    data: Reals
    indices: Indices
    indptr: Indices
    right_side: Reals
    points: Reals

    @cached_property
    def matrix(self) -> Any:
        """S as a `scipy.sparse.csr_array`."""
        from scipy.sparse import csr_array

        size = len(self.right_side)
        return csr_array((self.data, self.indices, self.indptr), shape=(size, size))


@dataclass(frozen=True)
class Study:
    """Errors and orders, or without `exact` extrapolated figures. `print` gives the table.

    Attributes:
        summary: What `polyflux study --json` prints. A solve that was refused or failed is a row that says why.
    """

    summary: dict[str, Any]
    _text: str = field(repr=False)

    def __repr__(self) -> str:
        return self._text
