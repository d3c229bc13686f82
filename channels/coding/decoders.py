"""The setting that chooses the algorithm of an LDPC decoder."""

from typing import Annotated, Literal

from channels.support.settings import Neutral, any_case

Algorithm = Literal["sum-product", "min-sum"]
Decoder = Annotated[Algorithm, any_case(Algorithm), Neutral("sum-product")]
